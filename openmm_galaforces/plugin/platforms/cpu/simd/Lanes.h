#pragma once

// What code that is compiled only once may know of the vector layer.

#include <cstddef>
#include <cstdint>

namespace Gala {

/** The floats in the widest vector of any instruction set. */
constexpr int MaxLanes = 16;

struct RandomKey {
    uint32_t words[4];
};

}  // namespace Gala
