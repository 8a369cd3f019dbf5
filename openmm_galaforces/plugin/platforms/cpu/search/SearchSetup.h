#pragma once

#include <cmath>
#include <cstdint>
#include <vector>

namespace Gala {

/** Entries i and j may interact up to baseRange + radii[i] + radii[j], and never beyond reach. */
struct SearchSetup {
    std::vector<int> particles;  // not empty
    std::vector<uint32_t> tags;
    std::vector<double> radii;  // empty if all are zero
    double baseRange, reach;
    /** Tags from this one on, and pairs that may come closer than that, go into the heads of the rows. */
    uint32_t firstRareTag = UINT32_MAX;
    double closest = -INFINITY;
};

}  // namespace Gala
