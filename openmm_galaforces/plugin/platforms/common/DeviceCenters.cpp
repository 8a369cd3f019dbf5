#include "DeviceCenters.h"

#include "KernelSources.h"

#include <algorithm>

using namespace OpenMM;

namespace Gala {

namespace {

constexpr int NumBoxArguments = 5;

}  // namespace

DeviceCenters::DeviceCenters(ComputeContext& cc, std::shared_ptr<const CenterModel> model, int forceGroup)
    : DeviceForce(cc, *model, forceGroup), numCenters(static_cast<int>(model->centers.size())), periodic(model->periodic) {
    centers.initialize<mm_int4>(cc, std::max(numCenters, 1), prefix + "centers");
    allocateReals(inverseLengths, numCenters, 1, "inverseLengths");
    addParticleData(rods, "rod");
    allocateReals(table, model->epsilons.size() + 1, 1, "table");
    addArgument(table, "table", realType, true);
    twists.initialize<long long>(cc, 3 * static_cast<size_t>(cc.getPaddedNumAtoms()), prefix + "twists");
    addArgument(twists, "twists", "mm_ulong", false);
    addInteraction(*model, KernelSources::centerInteraction);
    if (numCenters > 0)
        runAroundPairs([this] { measureRods(); }, [this] { spread->execute(numCenters); });
    update(model);
}

void DeviceCenters::update(std::shared_ptr<const CenterModel> model) {
    requireSameKernel(*model, model->centers.size() == static_cast<size_t>(numCenters));
    std::vector<double> values{model->reach};
    values.insert(values.end(), model->epsilons.begin(), model->epsilons.end());
    uploadReals(table, values);

    Identity identity;
    identity.particles.resize(model->numParticles);
    std::vector<mm_int4> rows(centers.getSize());
    for (int i = 0; i < numCenters; i++) {
        const auto& center = model->centers[i];
        rows[i] = mm_int4(center.particle, center.previous, center.next, model->types[i]);
        identity.particles[center.particle][0] = model->types[i] + 1;
        identity.groups.push_back({center.particle, center.previous, center.next});
    }
    centers.upload(rows);
    setIdentity(*model, std::move(identity));
}

/** Runs at the first evaluation, because the force buffer does not exist before then. */
void DeviceCenters::createKernels() {
    ComputeProgram program = cc.compileProgram(KernelSources::rods, {
        {"NUM_CENTERS", std::to_string(numCenters)},
        {"PADDED_NUM_ATOMS", std::to_string(cc.getPaddedNumAtoms())},
        {"RODS_ARE_PERIODIC", periodic ? "1" : "0"}});
    measure = program->createKernel("measureRods");
    for (int i = 0; i < NumBoxArguments; i++)
        measure->addArg();
    measure->addArg(cc.getPosq());
    spread = program->createKernel("spreadTwists");
    spread->addArg(cc.getLongForceBuffer());
    for (const ComputeKernel& kernel : {measure, spread})
        for (ComputeArray* array : {&centers, &rods, &inverseLengths, &twists})
            kernel->addArg(*array);
}

void DeviceCenters::measureRods() {
    if (!measure)
        createKernels();
    Vec3 a, b, c;
    cc.getPeriodicBoxVectors(a, b, c);
    const Vec3 box[NumBoxArguments] = {Vec3(a[0], b[1], c[2]), Vec3(1 / a[0], 1 / b[1], 1 / c[2]), a, b, c};
    for (int i = 0; i < NumBoxArguments; i++) {
        if (cc.getUseDoublePrecision())
            measure->setArg(i, mm_double4(box[i][0], box[i][1], box[i][2], 0));
        else
            measure->setArg(i, mm_float4(float(box[i][0]), float(box[i][1]), float(box[i][2]), 0));
    }
    measure->execute(numCenters);
}

}  // namespace Gala
