#pragma once

#include "ContextEngine.h"
#include "Stock.h"

namespace Gala {

/** The kernel of a force that is one task of the engine, unless it is left to OpenMM's kernel. */
template <class Interface, class TaskType>
class TaskKernel : public Interface {
public:
    explicit TaskKernel(std::shared_ptr<ContextEngine> given)
        : Interface(Interface::Name(), given->context.getPlatform()), engine(std::move(given)) {}

    double execute(OpenMM::ContextImpl& context, bool includeForces, bool includeEnergy) override {
        if (stock)
            return stock->execute(context, includeForces, includeEnergy);
        engine->submit(*task, forceGroup);
        return 0;
    }

protected:
    std::shared_ptr<ContextEngine> engine;
    int forceGroup = 0;
    std::unique_ptr<TaskType> task;
    Stock<Interface> stock;
};

}  // namespace Gala
