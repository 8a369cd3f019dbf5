// The kernels of the plugin's own pair forces.

#include "GalaKernels.h"
#include "PairKernels.h"
#include "pairs/OrientedTask.h"
#include "pairs/PairPass.h"

namespace Gala {

namespace {

std::vector<std::unique_ptr<Task>> tasksOf(Engine& engine, const std::shared_ptr<const PairModel>& model) {
    std::vector<std::unique_ptr<Task>> tasks;
    for (PairPart& part : partsOf(model, engine.loops))
        if (auto pass = PairPass::create(engine, std::move(part)))
            tasks.push_back(std::move(pass));
    return tasks;
}

std::vector<std::unique_ptr<Task>> tasksOf(Engine& engine, const std::shared_ptr<const OrientedModel>& model) {
    std::vector<std::unique_ptr<Task>> tasks;
    if (model->reach > 0 && !model->members.empty())
        tasks.push_back(std::make_unique<OrientedTask>(engine, model));
    return tasks;
}

template <class Model>
class CpuModelKernel : public ModelKernel<Model> {
public:
    explicit CpuModelKernel(std::shared_ptr<ContextEngine> engine) : ModelKernel<Model>(engine->context.getPlatform()), engine(engine) {}

    void initialize(OpenMM::ContextImpl& context, std::shared_ptr<const Model> model, int group) override {
        forceGroup = group;
        update(context, model);
    }
    double execute(OpenMM::ContextImpl&, bool includeForces, bool includeEnergy) override {
        if (!engine->leadsEvaluations)
            engine->begin();
        for (const auto& task : tasks)
            engine->submit(*task, forceGroup);
        return engine->leadsEvaluations ? 0 : engine->finish({includeForces, includeEnergy, false}, false);
    }
    void update(OpenMM::ContextImpl&, std::shared_ptr<const Model> model) override { tasks = tasksOf(*engine, model); }

private:
    std::shared_ptr<ContextEngine> engine;
    std::vector<std::unique_ptr<Task>> tasks;
    int forceGroup = 0;
};

}  // namespace

OpenMM::KernelImpl* createModelKernel(const std::string& name, const std::shared_ptr<ContextEngine>& engine) {
    if (name == PairModel::KernelName())
        return new CpuModelKernel<PairModel>(engine);
    return name == OrientedModel::KernelName() ? new CpuModelKernel<OrientedModel>(engine) : nullptr;
}

}  // namespace Gala
