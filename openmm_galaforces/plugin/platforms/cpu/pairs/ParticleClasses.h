#pragma once

#include "PairDefinition.h"
#include "PairPart.h"

namespace Gala {

/** Particles form a class if they agree in some columns, and in their interaction groups. */
class ParticleClasses {
public:
    ParticleClasses(const PairDefinition& definition, std::vector<int> columns);

    int size() const { return static_cast<int>(sizes.size()); }
    /** The class of each particle by the definition's present values, or -1 if there is none. */
    std::vector<int> match(const PairDefinition& definition) const;

    /** As they were at first. */
    std::vector<int> ofParticle, firstMembers, sizes;

private:
    void readKey(const PairDefinition& definition, int particle, std::vector<double>& key) const;

    std::vector<int> columns;
    std::vector<std::vector<double>> keys;
    std::map<std::vector<double>, int, ByBits> known;
};

}  // namespace Gala
