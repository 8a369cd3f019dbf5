#pragma once

#include "InteractionGroups.h"
#include "PairPart.h"
#include "expression/Parser.h"

namespace Gala {

/** For each parameter, its values for all particles. */
using ParameterColumns = std::vector<std::vector<double>>;

/** A nonbonded force as OpenMM's users write one. */
struct PairDefinition {
    std::string name, energy;
    std::vector<std::string> parameters, globals;
    std::vector<std::pair<std::string, std::string>> computedValues;
    std::vector<Table> tables;
    ParameterColumns columns;
    int numParticles = 0;
    bool periodic = false, isEwald = false;
    double cutoff = 0;
    std::optional<double> switchDistance;
    std::shared_ptr<const Exclusions> exclusions;
    /** Null if all particles interact. */
    std::shared_ptr<const InteractionGroups> groups;
    /** The energy is that of `LorentzBerthelot`. */
    bool isLorentzBerthelot = false;

    /** A formula times the switching function, if there is one. */
    Value switched(Value formula, Value r) const {
        if (!switchDistance)
            return formula;
        const Value t = 1 / (cutoff - *switchDistance) * apply(Op::Max, r - *switchDistance, r.graph->constant(0));
        return formula * (1 - t * t * t * (10 - t * (15 - 6 * t)));
    }

    PairPart emptyPart() const {
        PairPart part;
        part.name = name;
        part.periodic = periodic;
        part.isEwald = isEwald;
        part.exclusions = exclusions;
        return part;
    }
};

}  // namespace Gala
