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

/** Terms that share one formula, cut into a range for each partition. */
class TermTask : public Task {
public:
    /** Takes the parameters of these terms.  False, with nothing changed, if their members are not the same. */
    bool adoptParameters(const TermTable& changed);
    Tally prepare(const Evaluation& evaluation) override;
    bool reports() const override { return true; }

protected:
    struct Range {
        int begin, end;
        /** Of the partition's force buffer, which these terms touch. */
        std::vector<int> blocks;
    };

    TermTask(Engine& engine, const TermFormula& formula, TermTable given);

    /** What a program takes first: the box, the global parameters, and the term's own. */
    static std::vector<Value> commonInputs(const TermFormula& formula);
    void fillUniforms(Program& program) const;
    static void touch(const Range& range, ShareForces& forces);
    void bindParameters(Program& program, int firstTerm) const;
    void prefetchBatch(int firstTerm) const;
    static double sumOf(const double* values, int count);

    Engine& engine;
    /** Its columns are padded, so that whole vectors may be read. */
    TermTable terms;
    const bool periodic;
    const int numCommonInputs;
    /** The box, and then the global parameters. */
    std::vector<double> uniforms;
    std::vector<Range> ranges;

private:
    std::vector<std::string> globalNames;
};

}  // namespace Gala
