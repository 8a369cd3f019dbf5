#pragma once

#include "PairFriction.h"
#include "engine/Engine.h"

namespace Gala {

/** Takes the positions and velocities through one step, from forces that are up to date.  Places no virtual sites. */
class Stepper {
public:
    struct Step {
        double size, constraintTolerance;
    };

    /** Particles in a row, with their shares of the Langevin friction and temperature. */
    struct Bath {
        int begin, end;
        double friction, temperature;
    };

    /** The engine must hold the constraints.  `frozen` are coordinates, as three times the particle plus the axis. */
    Stepper(Engine& engine, std::vector<int> frozen, std::vector<Bath> baths);

    /** The root of the mean square, over all coordinates. */
    double typicalAcceleration();

    /** The velocities go from the middle of the step before to the middle of this one. */
    void leapFrog(const Step& step, double previousSize);
    /** The LFMiddle scheme of Zhang, Liu, Yan, Tuckerman and Liu, J. Phys. Chem. A 123, 6056 (2019). */
    void langevin(const Step& step, double friction, double kT, const RandomKey& key);
    /** The same scheme, with friction and noise between pairs. */
    void dissipative(const Step& step, PairFriction& friction, double kT, const RandomKey& key);

private:
    template <class Work>
    void onShares(Work work);
    Motion motionOf(int firstParticle, int lastParticle);
    template <class Work>
    void onMobile(int firstParticle, int lastParticle, Work work);
    void drift(int share, double kickTime, double time);
    double beginStep(int share, double stepSize);
    void endStep(int share, const Step& step);

    void rememberFrozen();
    void restoreFrozen();

    Engine& engine;
    const std::vector<int> frozen;
    std::vector<double> frozenAt;
    const std::vector<Bath> baths;
    const VectorLoops& loops;
    Constraints& constraints;
    std::vector<double> inverseMasses;
    std::vector<float> inverseRootMasses;
    /** All particles but long rows without mass, such as the members of rigid bodies. */
    std::vector<Run> mobile;
};

}  // namespace Gala
