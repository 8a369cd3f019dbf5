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
    const Tensor virial = Tensor::outer(force, arm);
    const double low = levelOf(end[2] - std::max(arm[2], 0.0)), span = std::abs(arm[2]) * perLength;
    double high = low + span;
    if (!(span < numSlabs)) {  // a bond that winds through the box
        high = std::isfinite(span) ? low + std::fmod(span, numSlabs) : low;
        add(inEach, virial, std::floor(span / numSlabs) / span);
    }
    const int first = static_cast<int>(low), last = static_cast<int>(high);
    if (first == last)
        return add(slabs[first].own, virial, span < numSlabs ? 1 : (high - low) / span);
    // Rounding may have lengthened a very short line, so its own length would not share out the whole.
    const double share = 1 / (span < numSlabs ? high - low : span), crossing = last > first + 1 ? share : 0;
    add(slabs[first].own, virial, (first + 1 - low) * share);
    add(slabs[last].own, virial, (high - last) * share);
    add(slabs[first + 1].onward, virial, crossing);
    add(slabs[last].onward, virial, -crossing);
}

void SlabVirials::addTo(double* totals) const {
    Tensor crossing;
    for (size_t slab = 0; slab < slabs.size(); slab++) {
        add(crossing, slabs[slab].onward, 1);
        const Tensor sum = slabs[slab].own + crossing + (slab < static_cast<size_t>(numSlabs) ? inEach : Tensor());
        for (int k = 0; k < 6; k++)
            totals[6 * (slab % numSlabs) + k] += sum.entries[k];
    }
}

}  // namespace Gala
