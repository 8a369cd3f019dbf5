#include "ParticleClasses.h"

namespace Gala {

ParticleClasses::ParticleClasses(const PairDefinition& definition, std::vector<int> columns)
    : columns(std::move(columns)) {
    std::vector<double> key;
    for (int i = 0; i < definition.numParticles; i++) {
        readKey(definition, i, key);
        const auto [entry, isNew] = known.try_emplace(key, size());
        if (isNew) {
            keys.push_back(key);
            firstMembers.push_back(i);
            sizes.push_back(0);
        }
        ofParticle.push_back(entry->second);
        sizes[entry->second]++;
    }
}

void ParticleClasses::readKey(const PairDefinition& definition, int particle, std::vector<double>& key) const {
    key.clear();
    for (const int column : columns)
        key.push_back(definition.columns[column][particle]);
    if (definition.groups)
        key.push_back(definition.groups->kindOf(particle));
}

std::vector<int> ParticleClasses::match(const PairDefinition& definition) const {
    std::vector<int> classes = ofParticle;
    std::vector<double> key;
    for (int i = 0; i < definition.numParticles; i++) {
        readKey(definition, i, key);
        if (key != keys[classes[i]]) {
            const auto found = known.find(key);
            classes[i] = found == known.end() ? -1 : found->second;
        }
    }
    return classes;
}

}  // namespace Gala
