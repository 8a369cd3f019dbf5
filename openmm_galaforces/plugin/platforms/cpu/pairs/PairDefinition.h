#pragma once

#include "InteractionGroups.h"
#include "Models.h"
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
    bool periodic = false;
    double cutoff = 0;
    std::optional<double> switchDistance;
    std::shared_ptr<const Exclusions> exclusions;
    /** Null if all particles interact. */
    std::shared_ptr<const InteractionGroups> groups;
};

}  // namespace Gala
