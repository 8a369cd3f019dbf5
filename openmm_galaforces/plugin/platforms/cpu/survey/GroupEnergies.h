#pragma once

#include "Witness.h"

namespace Gala {

/** The nonbonded energies by the groups of a pair's first and second particle. */
class alignas(64) GroupEnergies : public Witness {
public:
    GroupEnergies(const int* groupOf, int numGroups)
        : groupOf(groupOf), numGroups(numGroups), sums(numGroups * static_cast<size_t>(numGroups) + Padding) {}

    void addPair(int first, int second, const Vec3&, const Vec3&, const Energies& energies) override {
        Energies& sum = sums[groupOf[first] * numGroups + groupOf[second]];
        sum.ofTypes += energies.ofTypes;
        sum.ofCharges += energies.ofCharges;
        sum.chargeProduct += energies.chargeProduct;
    }

    /** Three numbers for each pair of groups, in the order of Energies. */
    void addTo(double* totals) const {
        for (size_t k = 0; k + Padding < sums.size(); k++) {
            totals[3 * k] += sums[k].ofTypes;
            totals[3 * k + 1] += sums[k].ofCharges;
            totals[3 * k + 2] += sums[k].chargeProduct;
        }
    }

private:
    static constexpr size_t Padding = 3;  // keeps two threads' sums off one cache line

    const int* groupOf;
    int numGroups;
    std::vector<Energies> sums;
};

}  // namespace Gala
