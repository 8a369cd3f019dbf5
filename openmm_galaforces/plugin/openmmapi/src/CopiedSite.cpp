#include "CopiedSite.h"

#include "openmm/OpenMMException.h"

#include <type_traits>
#include <vector>

using namespace OpenMM;

namespace Gala {

namespace {

/** Only a subclass may name the method that sets a site's parents. */
struct SiteAccess : VirtualSite {
    using VirtualSite::setParticles;
};

template <class... Kinds>
VirtualSite* copyOf(const VirtualSite& site) {
    VirtualSite* copy = nullptr;
    const auto tryKind = [&](const auto* known) {
        if (known != nullptr && copy == nullptr)
            copy = new std::decay_t<decltype(*known)>(*known);
    };
    (tryKind(dynamic_cast<const Kinds*>(&site)), ...);
    return copy;
}

}  // namespace

VirtualSite* copyOfSite(const VirtualSite& site, int shift) {
    std::vector<int> parents(site.getNumParticles());
    for (int k = 0; k < site.getNumParticles(); k++)
        parents[k] = site.getParticle(k) + shift;
    VirtualSite* copy =
        copyOf<TwoParticleAverageSite, ThreeParticleAverageSite, OutOfPlaneSite, LocalCoordinatesSite, SymmetrySite>(
            site);
    if (copy == nullptr)
        throw OpenMMException("A virtual site of this class cannot be copied");
    (copy->*&SiteAccess::setParticles)(parents);
    return copy;
}

}  // namespace Gala
