// What Python asks the CPU library through ctypes.  Each function returns null or a message.

#include "ContextEngine.h"
#include "Mesh.h"
#include "PairKernels.h"
#include "openmm/Context.h"
#include "openmm/Integrator.h"
#include "openmm/internal/ForceImpl.h"

#include <algorithm>

using namespace Gala;

namespace {

/** A Context shows its inside only to the implementations of forces. */
struct Key : OpenMM::ForceImpl {
    OpenMM::ContextImpl& open(void* context) const { return getContextImpl(*static_cast<OpenMM::Context*>(context)); }

    void initialize(OpenMM::ContextImpl&) override {}
    const OpenMM::Force& getOwner() const override { throw std::logic_error("A key has no owner"); }
    double calcForcesAndEnergy(OpenMM::ContextImpl&, bool, bool, int) override { return 0; }
    std::map<std::string, double> getDefaultParameters() override { return {}; }
    std::vector<std::string> getKernelNames() override { return {}; }
};

std::shared_ptr<ContextEngine> leadingEngine(void* context) {
    auto engine = findEngine(Key().open(context));
    return engine && engine->leadsEvaluations ? engine : nullptr;
}

constexpr const char* NotLeading = "This Context does not run on our kernels";

std::shared_ptr<ContextEngine> requireEngine(void* context) {
    if (auto engine = leadingEngine(context))
        return engine;
    throw OpenMM::OpenMMException(NotLeading);
}

/** An exception that reached ctypes would end the process, so each becomes a message for Python to pass on. */
template <class Action>
const char* attempt(Action action) {
    thread_local std::string message;
    try {
        message = action();
    } catch (const std::exception& error) {
        message = error.what();
    }
    return message.empty() ? nullptr : message.c_str();
}

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

const char* galaWhyNotAccelerated(void* force) {
    return attempt([&] { return whyNotAccelerated(*static_cast<OpenMM::CustomNonbondedForce*>(force)); });
}

const char* galaWhyNotLeading(void* context) {
    return attempt([&] { return leadingEngine(context) ? "" : NotLeading; });
}

/** Why OpenMM's kernel computes a force of the Context's System, if it does. */
const char* galaWhyForceIsLeft(void* context, int index) {
    return attempt([&] {
        const auto engine = requireEngine(context);
        return engine->coverage.whyLeft(engine->state.system.getForce(index));
    });
}

const char* galaWhyPartIsLeft(void* context, const char* part) {
    return attempt([&] {
        const auto engine = requireEngine(context);
        const auto found = engine->coverage.partsLeft.find(part);
        return found == engine->coverage.partsLeft.end() ? "" : found->second;
    });
}

/**
 * Writes the energy and the virial of each force group on our kernels, and then of spreading the
 * forces on sites.  Meshes have no virial here, so up to `room` of them are described instead.
 */
const char* galaMeasure(void* context, double* out, int room, int numParticles, double* meshes) {
    return attempt([&] {
        const auto engine = leadingEngine(context);
        if (!engine || !engine->sites)
            return "This Context, or one of its virtual sites, does not run on our kernels";
        engine->context.calcForcesAndEnergy(true, true, engine->context.getIntegrator().getIntegrationForceGroups());
        const auto& groups = engine->lastTotals();
        std::vector<Tally> rows(groups.begin(), groups.end());
        rows.push_back(engine->sites->virialOfSpreading(*engine->data.positions, *engine->data.forces));
        for (const Tally& row : rows) {
            *out++ = row.energy;
            out = std::copy_n(row.virial, 6, out);
        }
        for (const Task* task : engine->lastTasks())
            if (const auto* mesh = dynamic_cast<const Mesh*>(task)) {
                if (room-- == 0 || numParticles != engine->data.numParticles)
                    return "The System has changed since its Context was made";
                mesh->describe(meshes, meshes + 4);
                meshes += 4 + numParticles;
            }
        return "";
    });
}

}  // extern "C"
#pragma GCC visibility pop
