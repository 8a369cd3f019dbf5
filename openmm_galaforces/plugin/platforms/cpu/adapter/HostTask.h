#pragma once

#include "ContextEngine.h"
#include "HostForceImpl.h"

namespace Gala {

/** A HostTerm on the engine's threads, with the engine's meshes. */
class HostTask : public Task {
public:
    HostTask(ContextEngine& engine, HostForceImpl& impl);

    Tally prepare(const Evaluation& evaluation) override;
    Tally compute(const Evaluation& evaluation, int share, ShareForces& forces) override;
    void report(const Evaluation& evaluation, int share, Witness& witness) override;
    bool reports() const override { return impl.getTerm().reports(); }

private:
    ContextEngine& engine;
    HostForceImpl& impl;
    std::optional<Instant> instant;
};

}  // namespace Gala
