#pragma once

#include "NeighborForce.h"

#include <map>
#include <memory>
#include <tuple>

namespace Gala {

/**
 * A pair force with one function of distance for each pair of types.
 *
 * A function is an OpenMM expression in r and the parameters p0, p1, ...  With diameters in use it
 * is evaluated, and cut off, at r - Delta, where Delta = (d1 + d2)/2 - contact.  One more function,
 * multiplied by q1*q2, acts between all charges at their plain distance.
 */
class GalaPairForce : public NeighborForce {
public:
    struct Particle {
        int type;
        double charge, diameter;
    };
    /** A cutoff of zero means no interaction, whatever the other members hold. */
    struct Interaction {
        int function = 0;
        double cutoff = 0, contact = 0;
        std::vector<double> parameters;

        bool operator<(const Interaction& other) const {
            return std::tie(function, cutoff, contact, parameters) <
                   std::tie(other.function, other.cutoff, other.contact, other.parameters);
        }
    };
    /** Pairs share their interactions, since thousands of types have millions of pairs. */
    using TypePairs = std::map<std::array<int, 2>, std::shared_ptr<const Interaction>>;

    /** Lennard-Jones with any of the usual shifts.  The CPU kernel has its own loop for this function. */
    static constexpr const char* LennardJonesSeries = "p0/r^12+p1/r^6+p2+p3*r+p4*d^3+p5*d^4; d=max(r-p6,0)";
    /** The repulsion of DPD.  The CPU platform has a loop for it, where p1 is the cutoff of all pairs. */
    static constexpr const char* SoftRepulsion = "p0*(1-r/p1)^2";
    static constexpr int MaxParameters = 256;

    GalaPairForce();

    const std::vector<Particle>& getParticles() const { return particles; }
    int addParticle(const Particle& particle);
    void setParticleParameters(int index, const Particle& particle);

    const std::vector<std::string>& getFunctions() const { return functions; }
    int addFunction(const std::string& expression);
    void setFunction(int index, const std::string& expression);

    const TypePairs& getTypePairs() const { return typePairs; }
    const Interaction& getTypePairParameters(int type1, int type2) const;
    void setTypePairParameters(int type1, int type2, const Interaction& interaction);
    /** For the types below `numTypes`.  `choices` is a symmetric matrix of indices into `interactions`. */
    void setAllTypePairs(const std::vector<Interaction>& interactions, int numTypes, const int* choices);

    const Interaction& getChargeParameters() const { return chargeInteraction; }
    void setChargeParameters(const Interaction& interaction);

    bool getUseDiameters() const { return useDiameters; }
    void setUseDiameters(bool value) { useDiameters = value; }

    void updateParametersInContext(OpenMM::Context& context) override;

protected:
    OpenMM::ForceImpl* createImpl() const override;

private:
    void check(const Interaction& interaction) const;

    std::vector<Particle> particles;
    std::vector<std::string> functions;
    TypePairs typePairs;
    Interaction chargeInteraction;
    bool useDiameters = false;
};

/** How many of p0, p1, ... an expression needs.  Throws if it is malformed or has another variable. */
int countParameters(const std::string& expression);

}  // namespace Gala
