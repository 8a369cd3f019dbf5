#include "OpenMM.h"
#include "Support.h"
#include "adapter/KnownOptions.h"
#include "core/Unsupported.h"

using namespace Gala;
using namespace OpenMM;

TEST_CASE("our kernels know every option of this OpenMM") {
    for (const std::type_info* type :
         {&typeid(HarmonicBondForce), &typeid(HarmonicAngleForce), &typeid(PeriodicTorsionForce),
          &typeid(RBTorsionForce), &typeid(CustomBondForce), &typeid(CustomAngleForce), &typeid(CustomTorsionForce),
          &typeid(CustomExternalForce), &typeid(CustomCompoundBondForce), &typeid(CustomNonbondedForce),
          &typeid(NonbondedForce), &typeid(CustomVolumeForce), &typeid(CMMotionRemover), &typeid(VerletIntegrator),
          &typeid(LangevinMiddleIntegrator), &typeid(DPDIntegrator)})
        CHECK_NOTHROW(requireKnownOptions(*type));
}

TEST_CASE("an option that a later OpenMM adds is a reason to decline") {
    const Options known{2, "usesPeriodic Bonds"};
    SerializationNode node;
    node.setIntProperty("version", 2).setBoolProperty("usesPeriodic", true).createChildNode("Bonds");
    requireOnly(known, node);
    SUBCASE("a property") {
        node.setBoolProperty("Periodic", true);
        CHECK_THROWS_WITH_AS(requireOnly(known, node), doctest::Contains("the option 'Periodic'"), Unsupported);
    }
    SUBCASE("a child") {
        node.createChildNode("Offsets");
        CHECK_THROWS_WITH_AS(requireOnly(known, node), doctest::Contains("the option 'Offsets'"), Unsupported);
    }
    SUBCASE("a version") {
        CHECK_THROWS_WITH_AS(requireOnly({1, known.names}, node), doctest::Contains("a later version"), Unsupported);
    }
}
