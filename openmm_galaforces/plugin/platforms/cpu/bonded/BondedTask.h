#pragma once

#include "TermTask.h"
#include "expression/Program.h"

namespace Gala {

/** Terms of any formula, whose derivatives by the arms give the forces and the virial. */
class BondedTask : public TermTask {
public:
    BondedTask(Engine& engine, TermFormula& formula, TermTable terms);

    Tally compute(const Evaluation& evaluation, int share, ShareForces& forces) override;
    void report(const Evaluation& evaluation, int share, Witness& witness) override;

protected:
    /** The share's own copy, with the box and the global parameters filled in. */
    Program& programFor(const Outputs& wanted, int share);
    bool usesMember(int column) const;
    /** For terms whose parameters the program has, and whose blocks of forces have been touched. */
    void addBatch(const Evaluation& evaluation, Program& program, const int* const* columns, int count, ShareForces& forces, Tally& tally) const;

private:
    enum Results { Forces, Energy, ForcesAndEnergy, Everything, NumPrograms };
    struct Arm {
        int to, from;
    };
    struct alignas(64) Share {
        std::optional<Program> programs[NumPrograms];
    };

    void runBatch(const Evaluation& evaluation, Program& program, const int* const* columns, int count) const;
    template <class Use>
    void forBatches(int share, Program& program, Use use) const;

    /** As TermFormula has it. */
    const bool isOutsideField;
    std::vector<Arm> arms;
    std::vector<Program> programs;
    std::vector<Share> shares;
};

}  // namespace Gala
