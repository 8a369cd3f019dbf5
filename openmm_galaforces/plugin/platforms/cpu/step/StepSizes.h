#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

namespace Gala {

/** Chooses each step of a variable integrator, by OpenMM's rules. */
class StepSizes {
public:
    /** Zero before the first step. */
    double previous() const { return size; }

    /** OpenMM forgets the previous step whenever a setting of the integrator changes. */
    void noteSettings(const std::vector<double>& present) {
        if (present != settings)
            size = 0;
        settings = present;
    }

    double next(double tolerance, double typicalAcceleration, double longest) {
        double wanted = std::sqrt(tolerance / typicalAcceleration);
        if (size > 0)
            wanted = std::min(wanted, 2 * size);
        if (wanted > size && wanted < 1.2 * size)  // a steady step conserves energy better
            wanted = size;
        return size = std::min(wanted, longest);
    }

private:
    std::vector<double> settings;
    double size = 0;
};

}  // namespace Gala
