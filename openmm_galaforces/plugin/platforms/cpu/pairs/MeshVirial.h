#pragma once

#include "engine/Engine.h"

namespace Gala {

/**
 * The virial of the reciprocal sum of smooth PME, which OpenMM's kernel does not give.
 * See Essmann, Perera, Berkowitz, Darden, Lee and Pedersen, J. Chem. Phys. 103, 8577 (1995).
 */
class MeshVirial {
public:
    struct Charge {
        int particle;
        double value;
    };

    MeshVirial(Engine& engine, double alpha, const std::array<int, 3>& size);

    /** The energy and the virial for a Coulomb constant of 1, without the term of the wave vector zero. */
    Tally sum(const std::vector<Charge>& charges, const Evaluation& evaluation);

private:
    struct Axis {
        explicit Axis(int size);

        std::vector<float> roots, inverseModuli;
    };
    struct alignas(64) Vector {
        float lanes[MaxLanes];
    };

    Engine& engine;
    const double alpha;
    const std::array<int, 3> size;
    const std::array<Axis, 3> axes;
    std::vector<SpreadCharge> spread;
    std::vector<std::vector<Vector>> scratch;  // by share
};

}  // namespace Gala
