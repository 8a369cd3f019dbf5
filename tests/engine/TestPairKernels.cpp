#include "Support.h"
#include "expression/Parser.h"
#include "pairs/PairPass.h"

using namespace Gala;

namespace {

constexpr double Onset = 0.8;

enum class Potential { LennardJones, Shifted, ReactionField, Screened, Splined };

struct Layout {
    const char* name;
    std::array<Vec3, 3> box;
    std::array<int, 3> sites;
    int numTypes;
};

/** Particles on a shaken lattice, of which every third is excluded from the next.  The cutoff is 1. */
class Liquid : public World {
public:
    Liquid(const Layout& layout, Potential potential) : potential(potential), numTypes(layout.numTypes) {
        std::copy(layout.box.begin(), layout.box.end(), box);
        const auto [a, b, c] = layout.sites;
        const double sigma = 0.8 * box[0][0] / a;
        sigma6 = std::pow(sigma, 6);
        for (int i = 0; i < a * b * c; i++) {
            const int places[] = {i % a, i / a % b, i / a / b};
            add(box[0] * places[0] / a + box[1] * places[1] / b + box[2] * places[2] / c + dice.within(0.1 * sigma));
            types.push_back(i < a * b * c / 2 ? 0 : dice.below(numTypes));
            charges.push_back(dice.below(3) - 1);
            velocities[i] = dice.within(0.05 * sigma);
        }
    }

    bool isCharged() const { return potential == Potential::ReactionField || potential == Potential::Screened; }

    PairPart part(const VectorLoops& loops) const {
        const int count = system.getNumParticles();
        std::vector<NeighborForce::Exclusion> excluded;
        for (int i = 0; i + 1 < count; i += 3)
            excluded.push_back({i, i + 1});
        Graph graph;
        Scope scope(graph);
        std::vector<Value> inputs{scope.addInput("r")};
        for (int k = 0; k < 7 && !isCharged(); k++)
            inputs.push_back(scope.addInput("p" + std::to_string(k)));
        const char* text = !isCharged()                            ? GalaPairForce::LennardJonesSeries
                           : potential == Potential::ReactionField ? "2/r+r^2-3"
                                                                   : "2*exp(-r/50)/r+r^2-3";
        PairPart result;
        result.periodic = true;
        result.reach = 1;
        result.exclusions = std::make_shared<const Exclusions>(count, excluded);
        result.functions.push_back(compilePairFunction(scope.parse(text), inputs, loops));
        if (isCharged()) {
            result.types.resize(count);
            result.charges = charges;
            result.curves.push_back({0, 1, 0, {}, {}});
            return result;
        }
        result.numTypes = numTypes;
        result.types = types;
        result.curveIndex.clear();
        for (int k = 0; k < numTypes * numTypes; k++) {
            const Series series = seriesOf(k / numTypes, k % numTypes);
            result.curveIndex.push_back(k);
            result.curves.push_back({0, 1, 0, {series.begin(), series.end()}, series});
            if (potential == Potential::Splined)
                result.curves.back().series.reset();
        }
        return result;
    }

    Tally sumAllPairs(std::vector<Vec3>& expected) {
        Tally tally;
        const Box sides = data().box(true);
        expected.assign(positions.size(), Vec3());
        for (int i = 0; i < system.getNumParticles(); i++)
            for (int j = i + (i % 3 == 0 ? 2 : 1); j < system.getNumParticles(); j++)
                if (const Vec3 d = sides.nearestImage(positions[i] - positions[j]); d.dot(d) < 1) {
                    const double r = length(d), h = 1e-6 * r;
                    const Vec3 force = d * ((energy(i, j, r - h) - energy(i, j, r + h)) / (2 * h * r));
                    tally.energy += energy(i, j, r);
                    tally.addVirial(d, force);
                    expected[i] += force;
                    expected[j] -= force;
                }
        return tally;
    }

private:
    Series seriesOf(int a, int b) const {
        const double depth = 1 + 0.3 * ((a * b + a + b) % 7), bend = potential == Potential::Shifted ? depth : 0;
        return {depth * sigma6 * sigma6, -depth * sigma6, 0.1 * depth, 0, bend, -2 * bend, Onset};
    }

    double energy(int i, int j, double r) const {
        if (isCharged())
            return charges[i] * charges[j] *
                   (2 * (potential == Potential::Screened ? std::exp(-r / 50) : 1) / r + r * r - 3);
        const Series p = seriesOf(types[i], types[j]);
        const double inverse6 = 1 / (r * r * r * r * r * r), beyond = std::max(r - Onset, 0.0);
        return (p[0] * inverse6 + p[1]) * inverse6 + p[2] + (p[4] + p[5] * beyond) * beyond * beyond * beyond;
    }

    Potential potential;
    int numTypes;
    double sigma6;
    Dice dice;
    std::vector<int> types;
    std::vector<double> charges;
};

/** Some steps of a shrinking liquid, on several numbers of threads, with each choice of outputs in turn. */
void compareWithAllPairs(Liquid& liquid, int steps) {
    std::deque<Engine> engines;
    std::vector<std::unique_ptr<PairPass>> passes;
    for (const VectorLoops* loops : usableVectorLoops())
        for (const int threads : {1, 2, 16}) {
            engines.emplace_back(liquid.data(), threads, *loops).createSolvers();
            passes.push_back(PairPass::create(engines.back(), liquid.part(*loops)));
        }
    for (std::vector<Vec3> expected; liquid.step < steps; liquid.step++) {
        const Tally tally = liquid.sumAllPairs(expected);
        for (size_t k = 0; k < engines.size(); k++) {
            INFO(std::string(engines[k].loops.name), ", ", engines[k].pool.size(), " shares, step ", liquid.step);
            const Outputs wanted{true, (liquid.step + k) % 2 == 0, (liquid.step + k) % 4 < 2};
            engines[k].begin();
            engines[k].submit(*passes[k], 0);
            CHECK(engines[k].finish(wanted, true) ==
                  doctest::Approx(wanted.energy ? tally.energy : 0).epsilon(1e-5).scale(10));
            CHECK(forceError(liquid.forces, expected) < 1e-5);
            CHECK((!wanted.virial || tensorError(engines[k].lastMeasurement().virial, tally.virial) < 1e-5));
        }
        for (Vec3& side : liquid.box)
            side *= 0.999;
        for (size_t i = 0; i < expected.size(); i++)
            liquid.positions[i] = liquid.positions[i] * 0.999 + liquid.velocities[i];
    }
}

}  // namespace

TEST_CASE("the pair kernels give the sums over all pairs, while the list ages") {
    const Layout layouts[] = {
        {"small, with more types than any vector tells apart",
         {{{3.6, 0, 0}, {0, 3.6, 0}, {0, 0, 3.6}}},
         {8, 8, 8},
         40},
        {"tilted, with a few rare types", {{{4.5, 0, 0}, {2, 4.5, 0}, {-1, 2, 3.6}}}, {10, 10, 8}, 12},
        {"as many types as the widest vector has lanes", {{{3.6, 0, 0}, {0, 3.6, 0}, {0, 0, 3.6}}}, {8, 8, 8}, 16},
        {"one more", {{{3.6, 0, 0}, {0, 3.6, 0}, {0, 0, 3.6}}}, {8, 8, 8}, 17},
        {"long", {{{2.7, 0, 0}, {0, 9, 0}, {0, 0, 3.6}}}, {6, 20, 8}, 3},
        {"sparse and tilted", {{{7, 0, 0}, {2, 7, 0}, {-1, 2, 7}}}, {8, 8, 8}, 3},
    };
    for (const Layout& layout : layouts)
        for (const Potential potential :
             {Potential::LennardJones, Potential::Shifted, Potential::ReactionField, Potential::Screened}) {
            INFO(std::string(layout.name), ", potential ", static_cast<int>(potential));
            Liquid liquid(layout, potential);
            compareWithAllPairs(liquid, 4);
        }
}

TEST_CASE("rows that are too long for a batch are not lost") {
    Liquid liquid({"dense", {{{2.1, 0, 0}, {0, 2.1, 0}, {0, 0, 2.1}}}, {14, 14, 14}, 2}, Potential::LennardJones);
    compareWithAllPairs(liquid, 1);
}

TEST_CASE("splines take rows that are too long to be packed at once") {
    for (const Potential potential : {Potential::Splined, Potential::Screened}) {
        Liquid liquid({"dense", {{{2.1, 0, 0}, {0, 2.1, 0}, {0, 0, 2.1}}}, {10, 10, 10}, 2}, potential);
        compareWithAllPairs(liquid, 1);
    }
}

TEST_CASE("pairs at the cutoff, and very close ones, are right among packed ones") {
    for (const double distance : {1 - 1e-9, 1 + 1e-9, 1e-2}) {
        INFO("distance ", distance);
        Liquid liquid({"small", {{{3.6, 0, 0}, {0, 3.6, 0}, {0, 0, 3.6}}}, {8, 8, 8}, 2}, Potential::Screened);
        for (int i = 0; i + 2 < liquid.system.getNumParticles(); i += 24)
            liquid.positions[i + 2] = liquid.positions[i] + Vec3(0, 0.6, 0.8) * distance;
        compareWithAllPairs(liquid, 1);
    }
}

TEST_CASE("pairs at the cutoff, and very close ones, are right within a batch") {
    for (const double distance : {1 - 1e-9, 1 + 1e-9, 1e-3})
        for (const Potential potential : {Potential::Shifted, Potential::ReactionField, Potential::Screened}) {
            INFO("distance ", distance, ", potential ", static_cast<int>(potential));
            Liquid liquid({"dilute", {{{8, 0, 0}, {0, 8, 0}, {0, 0, 8}}}, {8, 8, 8}, 2}, potential);
            for (int i = 0; i + 2 < liquid.system.getNumParticles(); i += 24)
                liquid.positions[i + 2] = liquid.positions[i] + Vec3(0, 0.6, 0.8) * distance;
            compareWithAllPairs(liquid, 1);
        }
}
