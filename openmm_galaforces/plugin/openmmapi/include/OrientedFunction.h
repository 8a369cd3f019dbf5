#pragma once

#include "lepton/ParsedExpression.h"

#include <array>
#include <string>
#include <vector>

namespace Gala {

/**
 * The energy of an oriented pair, as an OpenMM expression with its definitions.
 *
 * With e the unit vector from the first particle to the second, and u and v their axes, it may use the distance r,
 * the cosines ak = uk.e, bl = vl.e and ckl = uk.vl for k and l from 0 to 2, the particles' scalars qi and qj, and the
 * parameters p0, p1, ...
 *
 * Each definition is a step that is differentiated by itself, so that a long formula does not grow into a huge tree.
 * A sweep backwards through the steps then gives the slopes by all inputs.
 */
struct OrientedFunction {
    /** Every value has a slot.  The steps' slots follow those of the parameters. */
    enum Slot { Distance, FirstA, FirstB = 4, FirstC = 7, NumCoordinates = 16, Qi = 16, Qj, FirstParameter };

    struct Slope {
        int slot;
        Lepton::ParsedExpression expression;
    };
    struct Step {
        std::string text;
        Lepton::ParsedExpression value;
        /** By each operand that depends on a coordinate. */
        std::vector<Slope> slopes;
    };

    explicit OrientedFunction(const std::string& energy);
    bool operator==(const OrientedFunction& other) const { return text == other.text; }

    int slotOfStep(size_t step) const { return FirstParameter + numParameters + static_cast<int>(step); }

    std::string text;
    int numParameters = 0;
    /** Of the first particle and of the second. */
    std::array<int, 2> numAxes{};
    /** By slot. */
    std::vector<std::string> names;
    std::vector<bool> isUsed;
    /** In the order of evaluation.  The last gives the energy. */
    std::vector<Step> steps;
};

}  // namespace Gala
