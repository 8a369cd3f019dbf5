#include "PrecisePairs.h"

#include <algorithm>
#include <cmath>

namespace Gala {

PrecisePairs::PrecisePairs(const PairPart& part) : part(part) {
    for (const Program& function : part.functions)
        batches.push_back({function, {}});
}

void PrecisePairs::reset(const Evaluation& current) {
    evaluation = &current;
    witness = nullptr;
    tally = {};
    for (Batch& batch : batches)
        batch.pairs.clear();
}

void PrecisePairs::begin(const Evaluation& current, ShareForces& target) {
    reset(current);
    forces = &target;
}

void PrecisePairs::begin(const Evaluation& current, Witness& target) {
    reset(current);
    witness = &target;
}

void PrecisePairs::add(int particle1, int particle2) {
    const int i = std::min(particle1, particle2), j = std::max(particle1, particle2);
    const Vec3 delta = evaluation->boxIf(part.periodic).nearestImage(evaluation->positions[i] - evaluation->positions[j]);
    add(i, j, delta, length(delta));
}

void PrecisePairs::add(const TermBatch& measured, const double* distances) {
    const auto& arms = measured.arms[0];
    for (int k = 0; k < measured.count; k++)
        add(measured.members[0][k], measured.members[1][k], {arms[0][k], arms[1][k], arms[2][k]}, distances[k]);
}

inline void PrecisePairs::add(int i, int j, const Vec3& delta, double distance) {
    const Curve& curve = part.between(part.types[i], part.types[j]);
    const double shift = part.radii.empty() ? 0 : part.radii[i] + part.radii[j] - curve.contact;
    if (curve.cutoff == 0 || distance - shift >= curve.cutoff)
        return;
    if (!part.radii.empty() && distance <= shift)
        reportOverlap(part.name, i, j, "within Delta = " + describe(shift) + " of each other, where the energy is infinite");
    Batch& batch = batches[curve.function];
    batch.program.input(0)[batch.pairs.size()] = distance - shift;
    Pair& pair = batch.pairs.emplace_back();  // a copy of a whole Pair would wait for the stores that made it
    pair.first = i, pair.second = j, pair.curve = &curve, pair.distance = distance;
    pair.delta[0] = delta[0], pair.delta[1] = delta[1], pair.delta[2] = delta[2];
    if (batch.pairs.size() == BatchSize)
        flush(batch);
}

Tally PrecisePairs::finish() {
    for (Batch& batch : batches)
        if (!batch.pairs.empty())
            flush(batch);
    return tally;
}

void PrecisePairs::setParameters(Batch& batch) {
    const int count = static_cast<int>(batch.pairs.size());
    const int numParameters = static_cast<int>(batch.pairs[0].curve->parameters.size());
    const double* rows[BatchSize];
    for (int k = 0; k < count; k++)
        rows[k] = batch.pairs[k].curve->parameters.data();
    for (int p = 0; p < numParameters; p++) {
        double* column = batch.program.input(1 + p);
        for (int k = 0; k < count; k++)
            column[k] = rows[k][p];
    }
    for (int k = 0; k < count && !part.sizes.empty(); k++)
        batch.program.input(1)[k] = part.sizes[batch.pairs[k].first] + part.sizes[batch.pairs[k].second];
}

void PrecisePairs::flush(Batch& batch) {
    setParameters(batch);
    batch.program.run(static_cast<int>(batch.pairs.size()));
    const double *energy = batch.program.result(0), *slope = batch.program.result(1);
    for (const Pair& pair : batch.pairs) {
        const double factor = part.factorOf(pair.first) * part.factorOf(pair.second);
        if (pair.distance == 0 && !std::isfinite(*energy))
            reportOverlap(part.name, pair.first, pair.second, "on the same spot");
        const bool pushes = pair.distance > 0 && evaluation->wanted.forces;
        const Vec3 force = pushes ? pair.delta * (-factor * *slope / pair.distance) : Vec3();
        if (witness) {
            using Energies = Witness::Energies;
            witness->addPair(pair.first, pair.second, pair.delta, force,
                             part.charges.empty() ? Energies{factor * *energy, 0, 0} : Energies{0, factor * *energy, part.isEwald ? factor : 0});
        } else if (pushes) {
            forces->add(pair.first, force);
            forces->add(pair.second, -force);
            if (evaluation->wanted.virial)
                tally.addVirial(pair.delta, force);
        }
        tally.energy += factor * *energy++;
        slope++;
    }
    batch.pairs.clear();
}

}  // namespace Gala
