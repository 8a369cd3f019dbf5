#pragma once

// The Lennard-Jones term of OpenMM's NonbondedForce, whose loop mixes the parameters of each pair itself.  It is slower
// than a table of few kinds, but costs nothing to set up or to change.  The columns are sigma and epsilon.

#include "PairDefinition.h"
#include "PairPart.h"

namespace Gala::LorentzBerthelot {

constexpr const char* Energy = "4*sqrt(e1*e2)*(x^12-x^6); x=0.5*(s1+s2)/r";

Assignment assign(const PairDefinition& definition);
PairPart partOf(const PairDefinition& definition, const VectorLoops& loops);

}  // namespace Gala::LorentzBerthelot
