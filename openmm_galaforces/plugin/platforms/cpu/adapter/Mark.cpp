#include "Mark.h"

#include "Declarations.h"
#include "NeighborForce.h"
#include "OpenMM.h"

using namespace OpenMM;

namespace Gala {

namespace {

template <class ForceType>
bool hasMark(const Force& force) {
    const auto* custom = dynamic_cast<const ForceType*>(&force);
    return custom != nullptr && declares(custom->getEnergyFunction(), Accelerated);
}

}  // namespace

bool isMarked(const Force& force) {
    return hasMark<CustomNonbondedForce>(force) || hasMark<CustomBondForce>(force) || hasMark<CustomAngleForce>(force) ||
           hasMark<CustomTorsionForce>(force) || hasMark<CustomCompoundBondForce>(force) || hasMark<CustomExternalForce>(force);
}

bool isOurs(const System& system) {
    for (int i = 0; i < system.getNumForces(); i++)
        if (isMarked(system.getForce(i)) || dynamic_cast<const NeighborForce*>(&system.getForce(i)))
            return true;
    return false;
}

}  // namespace Gala
