#include "NonbondedParameters.h"

#include <algorithm>

namespace Gala {

NonbondedParameters::NonbondedParameters(const OpenMM::NonbondedForce& force) {
    for (int i = 0; i < force.getNumParticles(); i++) {
        Row& row = base.particles.emplace_back();
        force.getParticleParameters(i, row[Charge], row[Sigma], row[Epsilon]);
    }
    for (int k = 0; k < force.getNumExceptions(); k++) {
        Row& row = base.exceptions.emplace_back();
        auto& [i, j] = exceptionPairs.emplace_back();
        force.getExceptionParameters(k, i, j, row[Charge], row[Sigma], row[Epsilon]);
    }
    std::string name;
    int index = 0;
    Row row{};
    for (int k = 0; k < force.getNumParticleParameterOffsets(); k++) {
        force.getParticleParameterOffset(k, name, index, row[Charge], row[Sigma], row[Epsilon]);
        requireIndex(index, base.particles.size(), "Particle of an offset");
        particleOffsets.push_back({placeOf(name, force), index, row});
    }
    for (int k = 0; k < force.getNumExceptionParameterOffsets(); k++) {
        force.getExceptionParameterOffset(k, name, index, row[Charge], row[Sigma], row[Epsilon]);
        requireIndex(index, base.exceptions.size(), "Exception of an offset");
        exceptionOffsets.push_back({placeOf(name, force), index, row});
    }
}

size_t NonbondedParameters::placeOf(const std::string& global, const OpenMM::NonbondedForce& force) {
    const size_t place = std::find(globals.begin(), globals.end(), global) - globals.begin();
    if (place == globals.size()) {
        globals.push_back(global);
        defaults.push_back(0);
        for (int i = 0; i < force.getNumGlobalParameters(); i++)
            if (force.getGlobalParameterName(i) == global)
                defaults.back() = force.getGlobalParameterDefaultValue(i);
    }
    return place;
}

NonbondedParameters::Values NonbondedParameters::at(const std::vector<double>& globalValues) const {
    Values values = base;
    const auto apply = [&](const std::vector<Offset>& offsets, std::vector<Row>& rows) {
        for (const Offset& offset : offsets)
            for (const Field field : {Charge, Sigma, Epsilon})
                rows[offset.index][field] += globalValues[offset.global] * offset.scales[field];
    };
    apply(particleOffsets, values.particles);
    apply(exceptionOffsets, values.exceptions);
    return values;
}

}  // namespace Gala
