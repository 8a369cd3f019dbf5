#include "SlabVirials.h"

namespace Gala {

namespace {

void add(Tensor& sum, const Tensor& virial, double share) {
    for (int k = 0; k < 6; k++)
        sum.entries[k] += virial.entries[k] * share;
}

}  // namespace

SlabVirials::SlabVirials(const std::vector<Vec3>& positions, int numSlabs, double bottom, double height)
    : positions(positions), numSlabs(numSlabs), bottom(bottom), perLength(numSlabs / height), perSlab(1.0 / numSlabs),
      slabs(2 * static_cast<size_t>(numSlabs) + 2) {}

double SlabVirials::levelOf(double z) const {
    const double level = (z - bottom) * perLength;
    if (level >= 0 && level < numSlabs)
        return level;
    const double wrapped = level - numSlabs * std::floor(level * perSlab);
    return wrapped >= 0 && wrapped < numSlabs ? wrapped : 0;
}

void SlabVirials::addAt(const Vec3& point, const Tensor& virial) {
    add(slabs[static_cast<int>(levelOf(point[2]))].own, virial, 1);
}

void SlabVirials::addLine(const Vec3& end, const Vec3& arm, const Vec3& force) {
    constexpr double Shortest = 1e-6;  // in slabs.  The two ends of a shorter line would cancel too many digits.
    const double low = levelOf(end[2] - (arm[2] + std::abs(arm[2])) / 2);
    const double span = std::max(Shortest, std::abs(arm[2]) * perLength);
    const Tensor density = Tensor::outer(force * (1 / span), arm);
    double high = low + span;
    if (!(span < numSlabs)) {  // a bond that winds through the box
        high = std::isfinite(span) ? low + std::fmod(span, numSlabs) : low;
        add(inEach, density, std::floor(span / numSlabs));
    }
    const auto addFrom = [&](double level, double sign) {
        const int index = static_cast<int>(level);
        add(slabs[index].own, density, sign * (index + 1 - level));
        add(slabs[index].above, density, sign);
    };
    addFrom(low, 1);
    addFrom(high, -1);
}

void SlabVirials::addTo(double* totals) const {
    Tensor crossing;
    for (size_t slab = 0; slab < slabs.size(); slab++) {
        const Tensor sum = slabs[slab].own + crossing + (slab < static_cast<size_t>(numSlabs) ? inEach : Tensor());
        for (int k = 0; k < 6; k++)
            totals[6 * (slab % numSlabs) + k] += sum.entries[k];
        add(crossing, slabs[slab].above, 1);
    }
}

}  // namespace Gala
