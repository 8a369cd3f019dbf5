// All nonbonded energy of the molecules that are being decoupled.  To the System's other forces they are inert.

#include "DefinedForce.h"
#include "Images.h"
#include "SoftCore.h"
#include "SoluteGrid.h"
#include "openmm/reference/SimTKOpenMMRealType.h"

#include <numeric>

namespace Gala {

namespace {

class Decoupling : public HostTerm {
public:
    Decoupling(const Definition& definition, const OpenMM::System& system)
        : potential(definition), count(system.getNumParticles()), solute(definition.indices("solute", count)),
          moleculeSizes(definition.indices("moleculeSizes", count + 1)),
          types(definition.indices("types", count, count)), charges(definition.numbers("charges", count)),
          tail(definition.numbers("tail", 3)), keepsInternal(definition.flag("keepsInternal")), moleculeOf(count, -1),
          exclusions(count) {
        numTypes = types.empty() ? 0 : *std::max_element(types.begin(), types.end()) + 1;
        readTables(definition);
        readMolecules(definition);
        const std::vector<int> size = definition.indices("mesh", 1 << 12, 3);
        mesh = {charges, definition.number("ewaldAlpha"), {size[0], size[1], size[2]}};
        if (mesh.alpha > 0 && *std::min_element(size.begin(), size.end()) < 6)
            definition.fail("mesh", "is too coarse");
    }

    /** The solute's part is what a mesh with it has beyond one without. */
    void createMeshes(const MeshSum::Factory& create) override {
        MeshSum::Settings others = mesh;
        for (const int particle : solute)
            others.charges[particle] = 0;
        if (mesh.alpha > 0 && others.charges != charges && (potential.charges.isOn[0] || potential.charges.isOn[1]))
            meshes = {create(mesh), create(others)};
    }

    Sums prepare(const Instant& instant) override {
        potential.requireInRange(instant.lambdas);
        const Box& box = instant.box;
        if (!(2 * potential.reach() <= std::min({box.a[0], box.b[1], box.c[2]}) * (1 + 1e-6)))
            throw OpenMM::OpenMMException(
                "The periodic box size has decreased to less than twice the nonbonded cutoff.");
        images = Images(box, true);
        grid.fill(instant.positions, solute, box, potential.reach());
        Sums sums = tailAt(instant);
        return meshes[0] ? sums += meshAt(instant) : sums;
    }

    Sums compute(const Instant& instant, Partition& partition) const override {
        Sums sums;
        std::vector<Vec3> onSolute(solute.size());
        const auto push = [&](int member, int other, const Vec3& arm, double forceOverR) {
            const Vec3 force = arm * forceOverR;
            onSolute[member] += force;
            partition.addForce(other, -force);
            if (instant.wantsVirial)
                sums.virial = sums.virial + Tensor::outer(force, arm);
        };
        const auto add = [&](int member, int other, const Vec3& arm, const PairEnergy& pair) {
            sums.energy += pair.lennardJones + pair.coulomb;
            sums.coulomb += pair.coulomb;
            sums.slopes[Coul] += pair.slopes[Coul];
            sums.slopes[Vdw] += pair.slopes[Vdw];
            push(member, other, arm, pair.forceOverR);
        };
        const PlainLennardJones plain = potential.plainAt(instant.lambdas[Vdw]);
        const size_t found = grid.search(instant.positions, partition.begin(count), partition.end(count), scratch());
        forNeighbors(
            found,
            [&](const Neighbor& pair, const Coefficients& types, double r2) {
                push(pair.member, pair.other, pair.arm, plain.add(types, r2, sums.energy, sums.slopes[Vdw]));
            },
            [&](const Neighbor& pair, const SolutePair& numbers) {
                add(pair.member, pair.other, pair.arm, potential.interacting(numbers, instant.lambdas));
            });
        if (instant.curvature != nullptr)
            addCurvature(instant, found, sums);
        forPairsWithin(instant, partition, add);
        for (size_t member = 0; member < solute.size(); member++)
            partition.addForce(solute[member], onSolute[member]);
        const double weight = potential.charges.weightAt(instant.lambdas[Coul]);
        for (int i = partition.begin(count), end = partition.end(count); meshes[0] && i < end; i++)
            if (charges[i] != 0)
                partition.addForce(i, (meshForces[0][i] - meshForces[1][i]) * weight);
        return sums;
    }

    /** The dispersion correction's energy, and its virial along one axis. */
    std::vector<double> details() const override { return {lastTail.energy, lastTail.virial.entries[Tensor::XX]}; }

private:
    using Neighbor = SoluteGrid::Neighbor;
    using Coefficients = PlainLennardJones::Coefficients;

    /** A row for each type that the solute has. */
    void readTables(const Definition& definition) {
        const std::vector<int> rows = definition.indices("rows", numTypes);
        const std::vector<double> c6 = definition.numbers("c6", rows.size() * numTypes);
        const std::vector<double> c12 = definition.numbers("c12", c6.size());
        for (size_t entry = 0; entry < c6.size(); entry++) {
            table.push_back(potential.plainCoefficients(c6[entry], c12[entry]));
            arePlain = arePlain && potential.isPlain(c6[entry], c12[entry]);
        }
        rowOf.assign(numTypes, -1);
        for (size_t row = 0; row < rows.size(); row++)
            rowOf[rows[row]] = static_cast<int>(row);
        for (const int particle : solute)
            if (rowOf[types[particle]] < 0)
                definition.fail("rows", "lacks a type of the solute");
    }

    void readMolecules(const Definition& definition) {
        if (std::accumulate(moleculeSizes.begin(), moleculeSizes.end(), size_t{0}) != solute.size())
            definition.fail("moleculeSizes", "must add up to the size of the solute");
        for (size_t molecule = 0, k = 0; molecule < moleculeSizes.size(); molecule++) {
            moleculeEnds.push_back(static_cast<int>(k) + moleculeSizes[molecule]);
            for (; k < static_cast<size_t>(moleculeEnds.back()); k++)
                moleculeOf[solute[k]] = static_cast<int>(molecule);
        }
        const std::vector<int> pairs = definition.indices("exclusions", count);
        for (size_t k = 0; k + 1 < pairs.size(); k += 2)
            exclusions[std::min(pairs[k], pairs[k + 1])].push_back(std::max(pairs[k], pairs[k + 1]));
        for (std::vector<int>& partners : exclusions)
            std::sort(partners.begin(), partners.end());
    }

    bool isExcluded(int lower, int higher) const {
        return std::binary_search(exclusions[lower].begin(), exclusions[lower].end(), higher);
    }

    /** The first particle is of the solute. */
    const Coefficients& coefficientsOf(int i, int j) const { return table[rowOf[types[i]] * numTypes + types[j]]; }
    SolutePair pairOf(int i, int j, const Vec3& arm) const {
        const Coefficients& entry = coefficientsOf(i, j);
        return {arm.dot(arm), entry.c6, entry.c12, ONE_4PI_EPS0 * charges[i] * charges[j]};
    }

    /** Adds the energies of the neighbours at other lambdas, less the line through the present sums. */
    void addCurvature(const Instant& instant, size_t found, const Sums& present) const {
        const std::vector<Lambdas>& states = instant.curvature->states;
        std::vector<double>& energies = instant.curvature->energies;
        std::vector<PlainLennardJones> plain;
        for (size_t k = 0; k < states.size(); k++) {
            plain.push_back(potential.plainAt(states[k][Vdw]));
            energies[k] -= present.energy;
            for (const LambdaKind kind : {Coul, Vdw})
                energies[k] -= present.slopes[kind] * (states[k][kind] - instant.lambdas[kind]);
        }
        forNeighbors(
            found,
            [&](const Neighbor&, const Coefficients types, double r2) {
                for (size_t k = 0; k < plain.size(); k++)
                    energies[k] += plain[k].energyAt(types, r2 * r2 * r2);
            },
            [&](const Neighbor&, const SolutePair& numbers) {
                for (size_t k = 0; k < states.size(); k++) {
                    const PairEnergy pair = potential.interacting(numbers, states[k]);
                    energies[k] += pair.lennardJones + pair.coulomb;
                }
            });
    }

    /** Those that this thread's last search has found, but for the excluded ones. */
    template <class VisitPlain, class Visit>
    void forNeighbors(size_t found, VisitPlain visitPlain, Visit visit) const {
        const std::vector<Neighbor>& neighbors = scratch();
        for (size_t k = 0; k < found; k++) {
            const Neighbor& pair = neighbors[k];
            const int i = solute[pair.member], j = pair.other;
            if (moleculeOf[j] >= 0 &&
                (i >= j || (moleculeOf[i] == moleculeOf[j] && (keepsInternal || isExcluded(i, j)))))
                continue;
            if (arePlain && charges[i] * charges[j] == 0)
                visitPlain(pair, coefficientsOf(i, j), std::max(pair.arm.dot(pair.arm), LeastR2));
            else
                visit(pair, pairOf(i, j, pair.arm));
        }
    }

    static std::vector<Neighbor>& scratch() {
        thread_local std::vector<Neighbor> neighbors;
        return neighbors;
    }

    /** Each charge with itself, the excluded pairs, and those that a molecule keeps.  All are linear in lambda. */
    template <class Add>
    void forPairsWithin(const Instant& instant, const Partition& partition, Add add) const {
        for (int k = partition.index; k < static_cast<int>(solute.size()); k += partition.count) {
            const int i = solute[k];
            const auto armTo = [&](int j) { return images.shortest(instant.positions[i] - instant.positions[j]); };
            if (charges[i] != 0) {
                add(k, i, Vec3(),
                    potential.excluded({0, 0, 0, pairOf(i, i, Vec3()).chargeProduct / 2}, instant.lambdas));
                for (const int j : exclusions[i])
                    add(k, j, armTo(j), potential.excluded(pairOf(i, j, armTo(j)), instant.lambdas));
            }
            auto excluded = exclusions[i].begin();
            for (int other = k + 1; keepsInternal && other < moleculeEnds[moleculeOf[i]]; other++) {
                const int j = solute[other];
                while (excluded != exclusions[i].end() && *excluded < j)
                    ++excluded;
                if (excluded == exclusions[i].end() || *excluded != j) {
                    const Vec3 arm = armTo(j);
                    add(k, j, arm, potential.internal(pairOf(i, j, arm), instant.lambdas));
                }
            }
        }
    }

    Sums tailAt(const Instant& instant) {
        const double volume = instant.box.volume(), energy = tail[0] + tail[1] / volume;
        const double weight = potential.lennardJones.weightAt(instant.lambdas[Vdw]);
        lastTail.energy = weight * energy;
        lastTail.virial = Tensor::isotropic(weight * tail[2] / volume);
        lastTail.slopes[Vdw] = potential.lennardJones.slope() * energy;
        return lastTail;
    }

    Sums meshAt(const Instant& instant) {
        std::array<Sums, 2> parts;
        for (int k = 0; k < 2; k++) {
            meshForces[k].assign(count, Vec3());
            parts[k] = meshes[k]->evaluate(instant, meshForces[k]);
        }
        const double weight = potential.charges.weightAt(instant.lambdas[Coul]),
                     energy = parts[0].energy - parts[1].energy;
        Sums sums;
        sums.energy = sums.mesh = weight * energy;
        sums.virial = (parts[0].virial - parts[1].virial) * weight;
        sums.slopes[Coul] = potential.charges.slope() * energy;
        return sums;
    }

    const SoftCore potential;
    const size_t count;
    /** In order, molecule by molecule. */
    const std::vector<int> solute, moleculeSizes, types;
    /** Over the square root of the dielectric constant. */
    const std::vector<double> charges;
    /** The solute's dispersion correction: a constant, an energy times V, and a pressure times V^2. */
    const std::vector<double> tail;
    const bool keepsInternal;
    size_t numTypes = 0;
    std::vector<int> moleculeOf, moleculeEnds, rowOf;
    std::vector<Coefficients> table;
    bool arePlain = true;
    /** The partners with higher indices. */
    std::vector<std::vector<int>> exclusions;
    MeshSum::Settings mesh;
    std::array<std::unique_ptr<MeshSum>, 2> meshes;

    Images images;
    SoluteGrid grid;
    std::array<std::vector<Vec3>, 2> meshForces;
    Sums lastTail;
};

}  // namespace

std::unique_ptr<HostTerm> createDecoupling(const Definition& definition, const OpenMM::System& system) {
    return std::make_unique<Decoupling>(definition, system);
}

}  // namespace Gala
