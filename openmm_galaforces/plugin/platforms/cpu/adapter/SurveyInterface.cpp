// What Python asks of single interactions: the energies between groups, and the virial in slabs.

#include "Interface.h"
#include "survey/GroupEnergies.h"
#include "survey/Motion.h"
#include "survey/SlabVirials.h"

#include <deque>

using namespace Gala;

namespace {

template <class Witnesses>
std::vector<Witness*> addressesOf(Witnesses& witnesses) {
    std::vector<Witness*> addresses;
    addresses.reserve(witnesses.size());
    for (Witness& witness : witnesses)
        addresses.push_back(&witness);
    return addresses;
}

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

/** `groupOf` has two more entries, for the walls.  Adds to the two tables of GroupEnergies. */
const char* galaGroupEnergies(void* context, int forceGroups, int numParticles, const int* groupOf, int numGroups,
                              double ewaldShift, double* sums) {
    return attempt([&] {
        const auto engine = requireEngine(context);
        requireParticles(*engine, numParticles);
        std::deque<GroupEnergies> shares;
        for (int share = 0; share < engine->pool.size(); share++)
            shares.emplace_back(groupOf, numGroups, ewaldShift);
        engine->collectTasks(forceGroups);
        engine->survey({false, true, false}, addressesOf(shares));
        for (const GroupEnergies& share : shares)
            share.addTo(sums);
    });
}

/**
 * Adds to two tables of six numbers for each slab: the virial of the forces, and then that of the constraints with the
 * sum of m v v.  `mobile` is 0 for a frozen coordinate, and `leap` is as for HoldConstraints.
 */
const char* galaSlabVirials(void* context, int numParticles, const double* forces, const double* mobile, double leap,
                            int numSlabs, double bottom, double height, double* sums) {
    return attempt([&] {
        const auto engine = requireEngine(context);
        requireParticles(*engine, numParticles);
        if (!engine->sites || !engine->constraints)
            throw OpenMM::OpenMMException("The sites or the constraints of this Context do not run on our kernels");
        const SlabVirials empty(engine->state.positions, numSlabs, bottom, height);
        std::vector<SlabVirials> ofForces(engine->pool.size(), empty), ofMotion(ofForces);
        const auto* total = reinterpret_cast<const Vec3*>(forces);
        engine->collectTasks(engine->context.getIntegrator().getIntegrationForceGroups());
        engine->survey({true, false, true}, addressesOf(ofForces));
        engine->sites->report(engine->state.positions, total, ofForces[0]);
        reportMotion(*engine, total, reinterpret_cast<const Vec3*>(mobile), leap, addressesOf(ofMotion));
        for (int share = 0; share < engine->pool.size(); share++) {
            ofForces[share].addTo(sums);
            ofMotion[share].addTo(sums + 6 * static_cast<size_t>(numSlabs));
        }
    });
}

}  // extern "C"
#pragma GCC visibility pop
