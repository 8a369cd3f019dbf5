#pragma once

#include "ExactPairs.h"
#include "VectorLoops.h"

namespace Gala {

/** The single-precision coefficients and splines of one part of a pair force. */
class PairTables {
public:
    PairTables(const PairModel& model, ExactPairs::Part part, ExactPairs& exact);

    /** The unit of length of the tables: the longest cutoff. */
    double getUnit() const { return unit; }
    /** A job with all that does not depend on the positions filled in. */
    PairJob createJob() const;

private:
    /** A vector load that straddles two cache lines costs double. */
    struct alignas(64) CacheLine {
        float values[MaxLanes];
    };

    void chooseLoop();
    std::array<float, NumCoefficients> coefficientsOf(const PairModel::Interaction& interaction, ExactPairs& exact);
    int addSpline(const PairModel::Interaction& interaction, ExactPairs& exact);
    float squaredCutoff(const PairModel::Interaction& interaction) const;

    const PairModel& model;
    double unit = 0;
    PairLoop loop;
    double commonOnset = 0;
    SplineLayout layout;
    int typeStride;
    std::vector<CacheLine> coefficients;
    std::vector<Cubic> forceSplines, energySplines;
};

}  // namespace Gala
