#pragma once

#include "OrientedModel.h"
#include "lepton/ExpressionProgram.h"
#include "openmm/Context.h"

#include <map>

namespace Gala {

/** The oriented pairs of the Reference platform. */
class ReferenceOriented {
public:
    explicit ReferenceOriented(const OrientedModel& model);

    double addForces(OpenMM::ContextImpl& context, bool includeEnergy);

private:
    /** An OrientedFunction, with room for its values. */
    class Evaluator {
    public:
        explicit Evaluator(const OrientedFunction& function);

        void set(int slot, double value);
        /** Returns the energy, and leaves its slope by each slot. */
        double evaluate();

        std::vector<double> slopes;

    private:
        const OrientedFunction& function;
        std::map<std::string, double> values;
        /** For each step, its value and then its slopes. */
        std::vector<std::vector<Lepton::ExpressionProgram>> programs;
    };

    const OrientedModel& model;
    std::vector<Evaluator> evaluators;
};

}  // namespace Gala
