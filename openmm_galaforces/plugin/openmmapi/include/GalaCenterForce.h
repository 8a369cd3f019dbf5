#pragma once

#include "NeighborForce.h"

#include <map>

namespace Gala {

/**
 * The pi-pi force between rods.  Two centres nearer than the cutoff have the energy
 * -epsilon cos^2(theta) (1 - r), where theta is the angle between their axes.
 */
class GalaCenterForce : public NeighborForce {
public:
    /** The axis points from the particle `previous` to the particle `next`. */
    struct Center {
        int particle, previous, next, type;
    };
    using TypePairs = std::map<std::array<int, 2>, double>;

    GalaCenterForce();

    const std::vector<Center>& getCenters() const { return centers; }
    int addCenter(const Center& center);
    void setCenterParameters(int index, const Center& center);

    double getCutoffDistance() const { return cutoff; }
    void setCutoffDistance(double value);

    /** The epsilon of every pair of types that has none of its own. */
    double getEpsilon() const { return epsilon; }
    void setEpsilon(double value);

    const TypePairs& getTypePairs() const { return typePairs; }
    double getTypePairEpsilon(int type1, int type2) const;
    void setTypePairEpsilon(int type1, int type2, double value);

    void updateParametersInContext(OpenMM::Context& context) override;

protected:
    OpenMM::ForceImpl* createImpl() const override;

private:
    std::vector<Center> centers;
    TypePairs typePairs;
    double cutoff = 1, epsilon = 1;
};

}  // namespace Gala
