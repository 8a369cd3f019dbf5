#pragma once

#include "PairPart.h"
#include "core/Task.h"

namespace Gala {

/** Computes any pairs of a part in double precision, a batch at a time.  Each share has its own. */
class PrecisePairs {
public:
    explicit PrecisePairs(const PairPart& part);

    void begin(const Evaluation& evaluation, ShareForces& forces);
    /** The pairs then go to the witness alone. */
    void begin(const Evaluation& evaluation, Witness& witness);
    /** For two particles that are not excluded, at any distance. */
    void add(int particle1, int particle2);
    void add(const TermBatch& measured, const double* distances);
    Tally finish();

private:
    struct Pair {
        int first, second;
        const Curve* curve;
        Vec3 delta;
        double distance;
    };
    struct Batch {
        Program program;
        std::vector<Pair> pairs;
    };

    void reset(const Evaluation& current);
    void add(int i, int j, const Vec3& delta, double distance);
    void flush(Batch& batch);
    void setParameters(Batch& batch);

    const PairPart& part;
    std::vector<Batch> batches;  // one for each function
    const Evaluation* evaluation = nullptr;
    ShareForces* forces = nullptr;
    Witness* witness = nullptr;
    Tally tally;
};

}  // namespace Gala
