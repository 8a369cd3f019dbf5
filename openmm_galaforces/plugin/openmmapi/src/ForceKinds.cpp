#include "ForceKinds.h"

#include "CRescaleBarostat.h"
#include "DefinedForce.h"
#include "GroupForces.h"
#include "NeighborForce.h"
#include "OpenMM.h"

using namespace OpenMM;

namespace Gala {

bool hasStockEnergy(const Force& force) {
    return !isAnyOf<CMMotionRemover, AndersenThermostat, MonteCarloBarostat, MonteCarloAnisotropicBarostat,
                    MonteCarloMembraneBarostat, MonteCarloFlexibleBarostat, CRescaleBarostat, GroupForce, NeighborForce,
                    DefinedForce>(force);
}

}  // namespace Gala
