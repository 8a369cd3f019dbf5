#include "Mark.h"

#include "Declarations.h"
#include "NeighborForce.h"
#include "OpenMM.h"

#include <atomic>
#include <cstdlib>
#include <mutex>
#include <set>

using namespace OpenMM;

namespace Gala {

namespace {

struct Requests {
    std::mutex lock;
    std::set<const System*> systems;
    std::atomic<bool> coverAll{false};
};

// Never freed, because Python may drop a System after static destructors have run.
Requests& requests() {
    static auto* instance = new Requests();
    return *instance;
}

std::string chosenKernels() {
    const char* given = std::getenv("OPENMM_GALAFORCES_KERNELS");
    const std::string choice = given == nullptr ? "" : given;
    if (choice != "" && choice != "stock" && choice != "all")
        throw OpenMMException("OPENMM_GALAFORCES_KERNELS is '" + choice + "', but must be 'all', 'stock' or empty");
    return choice;
}

template <class ForceType>
bool hasMark(const Force& force) {
    const auto* custom = dynamic_cast<const ForceType*>(&force);
    return custom != nullptr && declares(custom->getEnergyFunction(), Accelerated);
}

bool isMarked(const Force& force) {
    if (const auto* nonbonded = dynamic_cast<const NonbondedForce*>(&force)) {
        double alpha;
        int nx, ny, nz;
        nonbonded->getLJPMEParameters(alpha, nx, ny, nz);
        return alpha == 0 && nx == AcceleratedMesh;
    }
    return hasMark<CustomNonbondedForce>(force) || hasMark<CustomBondForce>(force) || hasMark<CustomAngleForce>(force) ||
           hasMark<CustomTorsionForce>(force) || hasMark<CustomCompoundBondForce>(force) || hasMark<CustomExternalForce>(force) ||
           hasMark<CustomHbondForce>(force);
}

}  // namespace

void setAskedFor(const System& system, bool isAskedFor) {
    std::lock_guard<std::mutex> guard(requests().lock);
    if (isAskedFor)
        requests().systems.insert(&system);
    else
        requests().systems.erase(&system);
}

void askForEverySystem() {
    requests().coverAll = true;
}

bool isAskedFor(const System& system) {
    std::lock_guard<std::mutex> guard(requests().lock);
    return chosenKernels() == "all" || requests().coverAll || requests().systems.count(&system) > 0;
}

std::string whyNotOurs(const System& system) {
    if (chosenKernels() == "stock")
        return "OPENMM_GALAFORCES_KERNELS is 'stock'";
    for (int i = 0; i < system.getNumForces(); i++)
        if (isMarked(system.getForce(i)) || dynamic_cast<const NeighborForce*>(&system.getForce(i)))
            return "";
    return isAskedFor(system) ? "" : "the System does not ask for our kernels, as accelerate would make it";
}

}  // namespace Gala
