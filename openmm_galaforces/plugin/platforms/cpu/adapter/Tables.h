#pragma once

#include "expression/Parser.h"
#include "openmm/TabulatedFunction.h"
#include "openmm/reference/ReferenceTabulatedFunction.h"

namespace Gala {

/** The values of a discrete table.  Zero for a continuous one. */
inline size_t countEntries(const OpenMM::TabulatedFunction& table) {
    std::vector<double> values;
    int x = 0, y = 0, z = 0;
    if (const auto* line = dynamic_cast<const OpenMM::Discrete1DFunction*>(&table))
        line->getFunctionParameters(values);
    else if (const auto* square = dynamic_cast<const OpenMM::Discrete2DFunction*>(&table))
        square->getFunctionParameters(x, y, values);
    else if (const auto* cube = dynamic_cast<const OpenMM::Discrete3DFunction*>(&table))
        cube->getFunctionParameters(x, y, z, values);
    return values.size();
}

/** Copies the present values of a custom force's tabulated functions. */
template <class ForceType>
std::vector<Table> tablesOf(const ForceType& force) {
    std::vector<Table> tables;
    for (int i = 0; i < force.getNumTabulatedFunctions(); i++) {
        const OpenMM::TabulatedFunction& table = force.getTabulatedFunction(i);
        std::shared_ptr<const Lepton::CustomFunction> values(OpenMM::createReferenceTabulatedFunction(table));
        tables.push_back({force.getTabulatedFunctionName(i), std::move(values), countEntries(table)});
    }
    return tables;
}

}  // namespace Gala
