// All nonbonded energy of the molecules that are being decoupled.  To the System's other forces they are inert.

#include "DefinedForce.h"
#include "Images.h"
#include "Solute.h"
#include "SoluteGrid.h"
#include "openmm/reference/SimTKOpenMMRealType.h"

namespace Gala {

namespace {

class Decoupling : public Solute {
public:
    Decoupling(const Definition& definition, const OpenMM::System& system) : Solute(definition, system) {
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
        if (isOnMesh())
            meshes = {create(mesh), create(others)};
    }

    bool reports() const override { return true; }

    Tally prepare(const Instant& instant) override {
        Tally sums = Solute::prepare(instant);
        images = Images(instant.box, true);
        grid.fill(instant.positions, solute, instant.box, potential.reach());
        return meshes[0] ? sums += meshAt(instant) : sums;
    }

    Tally compute(const Instant& instant, const Partition& partition) const override {
        Tally sums;
        std::vector<Vec3> onSolute(solute.size());
        const auto push = [&](int member, int other, const Vec3& arm, double forceOverR, double ofTypes,
                              double ofCharges) {
            const Vec3 force = arm * forceOverR;
            if (partition.witness != nullptr)
                partition.witness->addPair(solute[member], other, arm, force, {ofTypes, ofCharges, 0});
            onSolute[member] += force;
            partition.addForce(other, -force);
            if (instant.wantsVirial)
                sums.addVirial(arm, force);
        };
        const auto add = [&](int member, int other, const Vec3& arm, const PairEnergy& pair) {
            sums.energy += pair.lennardJones + pair.coulomb;
            sums.coulomb += pair.coulomb;
            sums.slopes[Coul] += pair.coulombSlope;
            sums.slopes[Vdw] += pair.vdwSlope;
            push(member, other, arm, pair.forceOverR, pair.lennardJones, pair.coulomb);
        };
        const PlainLennardJones plain = potential.plainAt(instant.lambdas[Vdw]);
        const size_t found = grid.search(instant.positions, partition.begin(count), partition.end(count), scratch());
        forNeighbors(
            found,
            [&](const Neighbor& pair, const Coefficients& types, double r2) {
                double energy = 0;
                const double forceOverR = plain.add(types, r2, energy, sums.slopes[Vdw]);
                sums.energy += energy;
                push(pair.member, pair.other, pair.arm, forceOverR, energy, 0);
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

private:
    using Neighbor = SoluteGrid::Neighbor;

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
    void addCurvature(const Instant& instant, size_t found, const Tally& present) const {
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

    Tally meshAt(const Instant& instant) {
        std::array<Tally, 2> parts;
        for (int k = 0; k < 2; k++) {
            meshForces[k].assign(count, Vec3());
            parts[k] = meshes[k]->evaluate(instant, meshForces[k]);
        }
        const double weight = potential.charges.weightAt(instant.lambdas[Coul]),
                     energy = parts[0].energy - parts[1].energy;
        Tally sums;
        sums.energy = sums.mesh = weight * energy;
        sums.virial = (parts[0].virial - parts[1].virial) * weight;
        sums.slopes[Coul] = potential.charges.slope() * energy;
        return sums;
    }

    MeshSum::Settings mesh;
    std::array<std::unique_ptr<MeshSum>, 2> meshes;

    Images images;
    SoluteGrid grid;
    std::array<std::vector<Vec3>, 2> meshForces;
};

}  // namespace

std::unique_ptr<HostTerm> createDecoupling(const Definition& definition, const OpenMM::System& system) {
    return std::make_unique<Decoupling>(definition, system);
}

}  // namespace Gala
