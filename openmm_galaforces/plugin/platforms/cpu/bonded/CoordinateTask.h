#pragma once

#include "TermTask.h"
#include "expression/Program.h"

namespace Gala {

/**
 * Terms whose energy depends on one distance, or on one angle or its cosine.
 * The geometry is compiled, which leaves the interpreter only a function of one number.
 */
class CoordinateTask : public TermTask {
public:
    enum class Kind { Distance, Cosine, Angle };

    /** `coordinate` is the input of the formula's graph that stands for that number. */
    CoordinateTask(Engine& engine, TermFormula& formula, TermTable given, Kind kind, Value coordinate);

    Tally compute(const Evaluation& evaluation, int share, ShareForces& forces) override;

private:
    const CoordinateLoops& loops;
    /** The first gives the slope, and the second the energy too. */
    std::vector<Program> programs;
    /** For each partition, made when they are first needed. */
    std::vector<std::array<std::optional<Program>, 2>> copies;
};

}  // namespace Gala
