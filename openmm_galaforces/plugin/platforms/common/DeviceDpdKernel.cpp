#include "DeviceDpdKernel.h"

#include "BarostatKernel.h"
#include "DeviceCells.h"
#include "KernelSources.h"
#include "openmm/common/ContextSelector.h"
#include "openmm/common/IntegrationUtilities.h"
#include "openmm/internal/OSRngSeed.h"
#include "openmm/reference/SimTKOpenMMRealType.h"

using namespace OpenMM;

namespace Gala {

namespace {

constexpr int BlockSize = 128;

}  // namespace

void DeviceDpdKernel::initialize(const System& system, const DPDIntegrator& integrator) {
    cc.initializeContexts();
    const ContextSelector selector(cc);
    tables = std::make_unique<FrictionTables>(system, integrator);
    const int given = integrator.getRandomNumberSeed();
    seed = static_cast<unsigned>(given != 0 ? given : osrngseed());
    device = DeviceContext::of(cc);
    if (device != nullptr && device->step) {
        step = &*device->step;
        return;
    }
    const std::optional<StepLayout> layout = StepLayout::of(system, true);
    if (!layout)
        throw OpenMMException("DPD on a GPU cannot hold so dense a network of constraints. Use the CPU platform.");
    step = &ownStep.emplace(system, cc, *layout);
}

/** Runs at the first step, because the order of the atoms does not exist before then. */
void DeviceDpdKernel::prepare() {
    const int count = cc.getNumAtoms();
    std::vector<mm_double2> numbers;
    for (size_t a = 0; a < tables->frictions.size(); a++)
        for (size_t b = 0; b < tables->frictions.size(); b++)
            numbers.emplace_back(tables->frictions[a][b], tables->cutoffs[a][b]);
    fill(cc, pairs, numbers, "galaFrictionPairs", 2 * realSize(cc));
    fill(cc, types, tables->types, "galaFrictionTypes");
    fill(cc, exclusions, packed(tables->exclusions, count), "galaFrictionExclusions");
    fill(cc, counts, std::vector<int>(mostCells(cc) + 1), "galaCellCounts");
    starts.initialize<int>(cc, counts.getSize(), "galaCellStarts");
    homes.initialize<mm_int2>(cc, count, "galaHomes");
    members.initialize<mm_int4>(cc, count, "galaCellMembers");
    for (ComputeArray* array : {&midway, &points, &motions, &foreseen, &changes})
        array->initialize(cc, count, 4 * realSize(cc), "galaFrictionVectors");

    const ComputeProgram program =
        cc.compileProgram(std::string(KernelSources::positions) + KernelSources::cells + KernelSources::friction,
                          {{"NUM_ATOMS", std::to_string(count)},
                           {"NUM_TYPES", std::to_string(tables->frictions.size())},
                           {"BLOCK_SIZE", std::to_string(BlockSize)},
                           {"IS_PERIODIC", tables->periodic ? "1" : "0"},
                           {"SQUARED_REACH", cc.doubleToString(std::pow(tables->reach, 2))}});
    locate = {program, "locate"};
    sumCounts = {program, "sumCounts"};
    sortIntoCells = {program, "sortIntoCells"};
    exchange = {program, "exchangeMomentum"};
    prepareBodies();
}

void DeviceDpdKernel::prepareBodies() {
    std::vector<mm_int4> bounds;
    std::vector<int> particles;
    for (const CarriedBodies::Body& body : tables->carried.bodies) {
        if (body.mass == 0)
            continue;
        const int first = static_cast<int>(particles.size());
        particles.insert(particles.end(), body.carriers.begin(), body.carriers.end());
        particles.insert(particles.end(), body.members.begin(), body.members.end());
        bounds.emplace_back(first, first + static_cast<int>(body.carriers.size()), static_cast<int>(particles.size()),
                            0);
    }
    numBodies = static_cast<int>(bounds.size());
    if (numBodies == 0)
        return;
    fill(cc, bodies, bounds, "galaFrictionBodies");
    fill(cc, bodyParticles, particles, "galaBodyParticles");
    speeds.initialize(cc, cc.getVelm().getSize(), cc.getVelm().getElementSize(), "galaMemberSpeeds");
    const ComputeProgram program =
        cc.compileProgram(std::string(KernelSources::positions) + KernelSources::memberFriction);
    moveMembers = {program, "moveMembers"};
    moveBodies = {program, "moveBodies"};
}

void DeviceDpdKernel::findChanges(ContextImpl& context, double size, double kT) {
    const Deformation::Box vectors = boxOf(context);
    // Without a box, the cells of a made-up one repeat through all space.
    const double reach = tables->reach > 0 ? tables->reach : 1, side = reach * std::cbrt(mostCells(cc));
    const Box box =
        tables->periodic ? Box{vectors[0], vectors[1], vectors[2]} : Box{{side, 0, 0}, {0, side, 0}, {0, 0, side}};
    const mm_int4 grid = gridOf(box, reach, mostCells(cc));
    const std::array<Vec3, 3> per = box.reciprocal();
    const int count = cc.getNumAtoms();
    const Vec3 sides(box.a[0], box.b[1], box.c[2]);
    const auto launchInBox = [&](Launcher& kernel, auto&&... more) {
        kernel(count, BlockSize, real4(cc, sides), real4(cc, {1 / sides[0], 1 / sides[1], 1 / sides[2]}),
               real4(cc, box.a), real4(cc, box.b), real4(cc, box.c), mixed4(cc, {size, kT, 0}), grid, more...);
    };
    const auto launchOnBodies = [&](Launcher& kernel, auto&&... more) {
        kernel(numBodies, ComputeContext::ThreadBlockSize, numBodies, bodies, bodyParticles, cc.getPosq(),
               correctionOf(cc), cc.getVelm(), more...);
    };
    if (numBodies > 0) {
        cc.getVelm().copyTo(speeds);
        launchOnBodies(moveMembers, speeds);
    }
    ArrayInterface& velocities = numBodies > 0 ? speeds : cc.getVelm();
    launchInBox(locate, mixed4(cc, per[0]), mixed4(cc, per[1]), mixed4(cc, per[2]), cc.getPosq(), correctionOf(cc),
                velocities, midway, homes, counts);
    sumCounts(threadsToSum(grid.w, BlockSize), BlockSize, grid.w + 1, counts, starts);
    sortIntoCells(count, BlockSize, midway, velocities, cc.getAtomIndexArray(), types, homes, starts, counts, points,
                  motions, members);
    const unsigned long long key = seed * 0x9e3779b97f4a7c15ULL + cc.getStepCount();
    launchInBox(exchange, key, 0, changes, foreseen, points, motions, members, starts, pairs, exclusions);
    if (numBodies > 0)
        launchOnBodies(moveBodies, 0, homes, starts, foreseen);
    launchInBox(exchange, key, 1, foreseen, changes, points, motions, members, starts, pairs, exclusions);
    if (numBodies > 0)
        launchOnBodies(moveBodies, 1, homes, starts, changes);
}

void DeviceDpdKernel::execute(ContextImpl& context, const DPDIntegrator& integrator) {
    const ContextSelector selector(cc);
    if (device != nullptr)
        device->beginStep();
    tables->requireRoom(boxOf(context));
    if (!exchange)
        prepare();
    const double size = integrator.getStepSize();
    step->kick(size);
    findChanges(context, size, BOLTZ * integrator.getTemperature());
    step->drift(size, integrator.getConstraintTolerance(), changes);
    if (ownStep)
        ownStep->check();
    if (device != nullptr)
        return device->endStep(size);
    cc.setTime(cc.getTime() + size);
    cc.setStepCount(cc.getStepCount() + 1);
    cc.reorderAtoms();
}

double DeviceDpdKernel::computeKineticEnergy(ContextImpl&, const DPDIntegrator&) {
    return cc.getIntegrationUtilities().computeKineticEnergy(0);
}

}  // namespace Gala
