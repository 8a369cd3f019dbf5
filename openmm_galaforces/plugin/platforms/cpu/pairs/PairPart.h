#pragma once

#include "Models.h"
#include "expression/Program.h"

#include <cstring>

namespace Gala {

/** An order of lists of equal length, in which NaN has a place too. */
struct ByBits {
    bool operator()(const std::vector<double>& a, const std::vector<double>& b) const {
        return !a.empty() && std::memcmp(a.data(), b.data(), a.size() * sizeof(double)) < 0;
    }
};

/** The parameters of GalaPairForce::LennardJonesSeries. */
using Series = std::array<double, 7>;

/** The energy of one kind of pair, as a function of distance.  A cutoff of zero means none. */
struct Curve {
    int function = 0;
    double cutoff = 0, contact = 0;
    std::vector<double> parameters;
    /** Set if the function is known to be this series, which has exact loops. */
    std::optional<Series> series;
    /** Whether it is GalaPairForce::SoftRepulsion, and reaches zero at its cutoff. */
    bool isSoft = false;
};

/** What a part knows of each particle. */
struct Assignment {
    std::vector<int> types;
    /** If given, there is one curve, which is multiplied by the product of these. */
    std::vector<double> charges;
    /** If given, each curve is multiplied by the product of these. */
    std::vector<double> scales;
    /** If given, there is one Lennard-Jones curve, whose parameter is the sum of these: sigma over the cutoff. */
    std::vector<double> sizes;

    bool hasNumbersForTypes() const { return !charges.empty() || !sizes.empty(); }
    double factorOf(int particle) const { return !charges.empty() ? charges[particle] : scales.empty() ? 1 : scales[particle]; }
};

/** What one pass over one neighbour list computes, whichever force it came from. */
struct PairPart : Assignment {
    std::string name;
    bool periodic = false;
    /** Whether it is the real space of an Ewald sum. */
    bool isEwald = false;
    std::shared_ptr<const Exclusions> exclusions;
    /** From r and a curve's parameters to the energy and its slope. */
    std::vector<Program> functions;
    std::vector<Curve> curves;
    int numTypes = 1;
    std::vector<int> curveIndex{0};
    /** If given, curves apply at r - Delta, with Delta the sum of the radii less the contact. */
    std::vector<double> radii;
    /** The largest distance at which two particles interact. */
    double reach = 0;
    /** With sizes: where the switching function begins. */
    double switchDistance = 0;
    /** A function that comes from a table is only as smooth as its data. */
    bool tabulated = false;
    /** Like the function, but gives the number whose whole part picks the table's row, if there is one. */
    std::optional<Program> rowNumber;

    const Curve& between(int type1, int type2) const { return curves[curveIndex[static_cast<size_t>(type1) * numTypes + type2]]; }
};

/** The energy of `r` and its slope, as PairPart::functions holds them. */
Program compilePairFunction(Value energy, const std::vector<Value>& inputs, const VectorLoops& loops);

/** The error for two particles that are `how` close. */
[[noreturn]] void reportOverlap(const std::string& forceName, int particle1, int particle2, const std::string& how);

/** The part of the types and the part of the charges.  Few coarse-grained beads are charged, so those get a short list. */
std::vector<PairPart> partsOf(const std::shared_ptr<const PairModel>& model, const VectorLoops& loops);

}  // namespace Gala
