#pragma once

#include <algorithm>
#include <cmath>

namespace Gala {

/** Steers the skin towards the life of a list at which building lists and using them balance. */
class SkinTuner {
public:
    /** For a list that is built at this step, as a fraction of the shortest range.  A new epoch forgets the past. */
    double nextSkin(long long step, int epoch) {
        const long long life = step - lastStep;
        if (epoch != lastEpoch)
            skin = FirstSkin;
        else if (life > 0)  // otherwise the positions were set by hand
            skin *= std::clamp(std::sqrt(BestLife / static_cast<double>(life)), 0.8, 1.25);
        skin = std::clamp(skin, ThinnestSkin, ThickestSkin);
        lastEpoch = epoch;
        lastStep = step;
        return skin;
    }

private:
    static constexpr double FirstSkin = 0.2, ThinnestSkin = 0.04, ThickestSkin = 0.5, BestLife = 18;

    double skin = FirstSkin;
    long long lastStep = 0;
    int lastEpoch = -1;
};

}  // namespace Gala
