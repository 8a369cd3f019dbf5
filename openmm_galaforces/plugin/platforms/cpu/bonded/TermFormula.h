#pragma once

#include "expression/Parser.h"
#include "loops/BondedLoops.h"

namespace Gala {

using Vector = std::array<Value, 3>;

/** The energy of one bonded term, in the vectors between its members, its parameters and the box. */
class TermFormula {
public:
    /** To a member from another, or from the origin if `from` is -1. */
    struct Arm {
        int to, from;
        Vector components;
    };

    explicit TermFormula(bool periodic);

    void addParameter(const std::string& name) { parameters.push_back(scope.addParameter(name)); }
    /** Comes before the parameters, which hide a global one of their name, as in OpenMM. */
    void addGlobal(const std::string& name) { globals.emplace_back(name, scope.addParameter(name)); }

    Vector arm(int to, int from);
    Value distance(int a, int b);
    Value angle(int a, int b, int c);
    Value dihedral(int a, int b, int c, int d);

    /** Defines distance, angle and dihedral between members of these names. */
    void defineMemberNames(const std::vector<std::string>& names);
    /** Defines the names of a CustomCompoundBondForce, of a CustomExternalForce and of a CustomVolumeForce. */
    void defineCompoundNames(int numMembers);
    void defineExternalNames(bool shears);
    void defineVolumeNames();

    Graph graph;
    Scope scope{graph};
    const bool periodic;
    /** Tied to points in space, which gives no shear stress that is independent of the origin. */
    bool anchored = false;
    /** An external force that does not say what a change of the box does to it, and so has no part in the pressure. */
    bool isOutsideField = false;
    std::vector<Value> box, parameters;
    std::vector<std::pair<std::string, Value>> globals;
    std::vector<Arm> arms;
    Value energy;
    /** For a term whose pressure is not the slope of its energy: what it is the slope of. */
    std::optional<Value> strainedEnergy;

private:
    Vector between(const std::vector<Value>& coordinates, int to, int from, bool nearestImage);
};

}  // namespace Gala
