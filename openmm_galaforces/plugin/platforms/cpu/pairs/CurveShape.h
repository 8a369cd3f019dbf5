#pragma once

#include "PairPart.h"

namespace Gala {

/**
 * Follows a formula through its kinks as sums of powers of r, to find where it ends for good and
 * whether it is a Lennard-Jones series.  Anything that it cannot follow is left to the splines.
 */
class CurveShape {
public:
    /** The inputs are r and then the parameters. */
    CurveShape(Value energy, const std::vector<Value>& inputs);

    /** Shortens the curve's cutoff, perhaps to zero, and sets its series. */
    void refine(Curve& curve) const;

private:
    /** Coefficients by power of r, without zeros. */
    using Sum = std::map<int, double>;
    struct Stretch {
        double begin, end;
        std::optional<Sum> sum;
    };

    void follow(const Curve& curve, double begin, double end, std::vector<Stretch>& stretches, int depth) const;
    static std::optional<Series> asSeries(const std::vector<Stretch>& stretches);

    struct Step {
        Op op;
        std::array<int, 3> operands;
        double constant;
    };
    size_t numInputs;
    std::vector<Step> steps;  // their values come after the inputs
    int result;
};

}  // namespace Gala
