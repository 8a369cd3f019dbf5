#pragma once

#include "TermFormula.h"
#include "engine/Engine.h"
#include "expression/Program.h"

namespace Gala {

/** The members and the parameters of some terms, a column for each. */
struct TermTable {
    int size = 0;
    std::vector<std::vector<int>> members;
    std::vector<std::vector<double>> parameters;

    void add(const std::vector<int>& particles, const std::vector<double>& values);
};

/** Terms that share one formula, whose derivatives give the forces and the virial. */
class BondedTask : public Task {
public:
    BondedTask(Engine& engine, TermFormula& formula, TermTable terms);

    bool hasSameMembers(const BondedTask& other) const { return terms.size == other.terms.size && terms.members == other.terms.members; }

    Tally prepare(const Evaluation& evaluation) override;
    Tally compute(const Evaluation& evaluation, int share, ShareForces& forces) override;

private:
    enum Results { Forces, Energy, ForcesAndEnergy, Everything, NumPrograms };
    struct Arm {
        int to, from;
    };
    struct alignas(64) Share {
        int begin, end;
        std::vector<int> blocks;
        std::optional<Program> programs[NumPrograms];
    };

    Engine& engine;
    TermTable terms;
    const bool periodic;
    std::vector<Arm> arms;
    std::vector<std::string> globalNames;
    std::vector<double> uniforms;  // the box, and then the global parameters
    std::vector<Program> programs;
    std::vector<Share> shares;
};

}  // namespace Gala
