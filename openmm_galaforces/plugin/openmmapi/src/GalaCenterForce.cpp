#include "GalaCenterForce.h"

#include "ModelForceImpl.h"

#include <algorithm>

namespace Gala {

namespace {

using Impl = ModelForceImpl<GalaCenterForce, OrientedModel>;

const GalaCenterForce::Center& checked(const GalaCenterForce::Center& center) {
    requireNonNegative(std::min({center.particle, center.previous, center.next}), "A particle index");
    requireNonNegative(center.type, "A type index");
    return center;
}

}  // namespace

GalaCenterForce::GalaCenterForce() {
    setName("GalaCenterForce");
}

int GalaCenterForce::addCenter(const Center& center) {
    centers.push_back(checked(center));
    return static_cast<int>(centers.size()) - 1;
}

void GalaCenterForce::setCenterParameters(int index, const Center& center) {
    requireIndex(index, centers.size(), "Center");
    centers[index] = checked(center);
}

void GalaCenterForce::setCutoffDistance(double value) {
    requireNonNegative(value, "The cutoff");
    if (value == 0)
        throw OpenMM::OpenMMException("The cutoff must be positive");
    cutoff = value;
}

void GalaCenterForce::setEpsilon(double value) {
    requireFinite(value, "Epsilon");
    epsilon = value;
}

double GalaCenterForce::getTypePairEpsilon(int type1, int type2) const {
    auto found = typePairs.find(typePairKey(type1, type2));
    return found == typePairs.end() ? epsilon : found->second;
}

void GalaCenterForce::setTypePairEpsilon(int type1, int type2, double value) {
    requireFinite(value, "Epsilon");
    typePairs[typePairKey(type1, type2)] = value;
}

void GalaCenterForce::updateParametersInContext(OpenMM::Context& context) {
    dynamic_cast<Impl&>(getImplInContext(context)).updateParameters(getContextImpl(context));
}

OpenMM::ForceImpl* GalaCenterForce::createImpl() const {
    return new Impl(*this);
}

}  // namespace Gala
