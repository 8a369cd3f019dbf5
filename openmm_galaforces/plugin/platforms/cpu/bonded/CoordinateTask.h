#pragma once

#include "TermTask.h"
#include "expression/Program.h"

namespace Gala {

/**
 * Terms whose energy depends on one distance, or on one angle.
 * The geometry is compiled, which leaves the interpreter only a function of that coordinate.
 */
class CoordinateTask : public TermTask {
public:
    enum class Kind { Distance, Cosine };

    /** `coordinate` is the input of the formula's graph for the distance or the cosine.  An angle may use its `sine`
     * too. */
    CoordinateTask(Engine& engine, TermFormula& formula, TermTable given, Kind kind, Value coordinate, Value sine = {});

    Tally compute(const Evaluation& evaluation, int share, ShareForces& forces) override;
    Tally computeSlice(const Evaluation& evaluation, int share, Slice slice, ShareForces& forces) override;
    void report(const Evaluation& evaluation, int share, Witness& witness) override;

private:
    Run batchesOf(int share, Slice slice) const;
    template <class Use>
    void forBatches(const Evaluation& evaluation, int share, Run batches, Use use);

    const bool usesSine;
    /** For each partition and each of its batches, how many of its blocks cover the batches before. */
    std::vector<std::vector<int>> blocksBefore;
    const CoordinateLoops& loops;
    /** The first gives the slope, and the second the energy too. */
    std::vector<Program> programs;
    /** For each partition, made when they are first needed. */
    std::vector<std::array<std::optional<Program>, 2>> copies;
};

}  // namespace Gala
