#pragma once

// OpenMM rewrites an expression before it evaluates it, and some of its rules change a value: a / a is 1 even at zero,
// and 49 / 49 falls just short of 1.  These operations follow those rules.  OpenMM's own `optimize` is no help, since
// it never ends if a constant is NaN.

#include "Graph.h"

namespace Gala::Rewriting {

Value difference(Value a, Value b);
/** Unless it `isExact`, a reciprocal stays one, which may be shared and rounds a little otherwise. */
Value product(Value a, Value b, bool isExact);
Value quotient(Value a, Value b);
Value square(Value a);
Value root(Value a);

}  // namespace Gala::Rewriting
