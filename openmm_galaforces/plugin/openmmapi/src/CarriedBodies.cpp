#include "CarriedBodies.h"

#include "Declarations.h"
#include "PluginForce.h"
#include "openmm/CustomCompoundBondForce.h"
#include "openmm/VirtualSite.h"

#include <cstdlib>
#include <map>
#include <set>

using namespace OpenMM;

namespace Gala {

namespace {

/** The number of particles, if the System declares no carriers. */
long firstCarrierOf(const System& system) {
    for (int index = 0; index < system.getNumForces(); index++) {
        const auto* force = dynamic_cast<const CustomCompoundBondForce*>(&system.getForce(index));
        if (force == nullptr || !declares(force->getEnergyFunction(), FirstCarrier))
            continue;
        const std::string& text = force->getEnergyFunction();
        return std::strtol(text.c_str() + text.find('=', text.find(FirstCarrier)) + 1, nullptr, 10);
    }
    return system.getNumParticles();
}

}  // namespace

CarriedBodies::CarriedBodies(const System& system) : ofMember(system.getNumParticles(), -1) {
    const long firstCarrier = firstCarrierOf(system);
    std::map<int, int> byFirstCarrier;
    for (int i = 0; i < system.getNumParticles(); i++) {
        masses.push_back(system.getParticleMass(i));
        if (i >= firstCarrier || !system.isVirtualSite(i) || system.getVirtualSite(i).getParticle(0) < firstCarrier)
            continue;
        const VirtualSite& site = system.getVirtualSite(i);
        const auto [entry, isNew] = byFirstCarrier.try_emplace(site.getParticle(0), static_cast<int>(bodies.size()));
        if (isNew) {
            Body& body = bodies.emplace_back();
            for (int k = 0; k < site.getNumParticles(); k++) {
                requireIndex(site.getParticle(k), ofMember.size(), "The parent of a virtual site");
                body.mass += system.getParticleMass(body.carriers.emplace_back(site.getParticle(k)));
            }
        }
        ofMember[i] = entry->second;
        bodies[entry->second].members.push_back(i);
    }
    for (const Body& body : bodies)
        for (const int member : body.members)
            masses[member] = body.mass / static_cast<double>(body.members.size());
}

std::vector<int> withCarriers(const System& system, const std::vector<int>& particles) {
    std::vector<int> all = particles;
    if (particles.empty() || firstCarrierOf(system) == system.getNumParticles())
        return all;
    const CarriedBodies carried(system);
    std::set<int> known(particles.begin(), particles.end());
    for (const int particle : particles) {
        requireIndex(particle, carried.ofMember.size(), "Group particle");
        if (carried.ofMember[particle] >= 0)
            for (const int carrier : carried.bodies[carried.ofMember[particle]].carriers)
                if (known.insert(carrier).second)
                    all.push_back(carrier);
    }
    return all;
}

}  // namespace Gala
