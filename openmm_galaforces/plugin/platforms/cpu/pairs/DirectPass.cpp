#include "DirectPass.h"

#include <algorithm>
#include <cmath>

namespace Gala {

namespace {

uint64_t bitsOf(double value) {
    uint64_t bits = 0;
    std::memcpy(&bits, &value, sizeof bits);
    return bits;
}

}  // namespace

DirectPass::DirectPass(Engine& engine, const PairDefinition& definition, const PairExpression::Compiled& compiled)
    : engine(engine), definition(definition), ofGlobals(compiled.ofGlobals), numShared(compiled.numShared) {
    for (int share = 0; share < engine.pool.size(); share++)
        shares.emplace_back(compiled.ofPair);
    const Exclusions& exclusions = *definition.exclusions;
    if (definition.groups)
        if (const auto& pairs = definition.groups->fewPairs()) {
            for (const auto& [i, j] : *pairs)
                if (!exclusions.contains(i, j))
                    fixedPairs.emplace_back(i, j);
            return;
        }
    SearchSetup setup{{}, {}, {}, definition.cutoff, definition.cutoff};
    for (int i = 0; i < definition.numParticles; i++)
        if (!definition.groups || definition.groups->includes(i))
            setup.particles.push_back(i);
    setup.tags.resize(setup.particles.size());
    if (!setup.particles.empty())
        list.emplace(engine, exclusions, std::move(setup));
}

void DirectPass::setGlobals(const std::vector<double>& values) {
    for (size_t i = 0; i < values.size(); i++)
        ofGlobals.fill(static_cast<int>(i), values[i]);
    ofGlobals.run(1);
    const int first = 1 + 2 * static_cast<int>(definition.columns.size());
    for (Share& share : shares)
        for (int k = 0; k < numShared; k++)
            share.program.fill(first + k, ofGlobals.result(k)[0]);
}

size_t DirectPass::numPairs() const {
    size_t total = 0;
    for (const Share& share : shares)
        total += share.numPairs;
    return total;
}

Tally DirectPass::prepare(const Evaluation& evaluation) {
    const Box& sides = evaluation.box;
    box = {sides.a[0], sides.b[0], sides.b[1], sides.c[0], sides.c[1], sides.c[2]};
    if (list && list->update(evaluation.positions, evaluation.boxIf(definition.periodic)))
        for (Share& share : shares)
            share.blocks.reset();
    return {};
}

/** Those of the share's force buffer to which its pairs may add. */
std::vector<int> DirectPass::findBlocks(int share) {
    std::vector<char> isReached(definition.numParticles / ShareForces::BlockSize + 1);
    const auto reach = [&](int particle) { isReached[particle / ShareForces::BlockSize] = 1; };
    if (list)
        for (const Run& run : list->getPartition(share).reached)
            std::for_each(list->getOrder().begin() + run.begin, list->getOrder().begin() + run.end, reach);
    else
        forCandidates(share, [&](int i, int j) { reach(i), reach(j); });
    std::vector<int> blocks;
    for (size_t block = 0; block < isReached.size(); block++)
        if (isReached[block] != 0)
            blocks.push_back(static_cast<int>(block));
    return blocks;
}

/** Calls visit(i, j) as often as a pair counts, in the order that OpenMM gives it. */
template <class Visit>
void DirectPass::forCandidates(int share, Visit visit) {
    const InteractionGroups* groups = definition.groups.get();
    if (!list) {
        const size_t end = engine.pool.boundary(fixedPairs.size(), share + 1);
        for (size_t k = engine.pool.boundary(fixedPairs.size(), share); k < end; k++)
            visit(fixedPairs[k].first, fixedPairs[k].second);
    } else if (groups == nullptr) {
        list->forCloseParticles(share, shares[share].buffer, [&](int i, int j) {
            const int swap = (i ^ j) & -static_cast<int>(i > j);  // a branch would be mispredicted half the time
            visit(i ^ swap, j ^ swap);
        });
    } else {
        list->forCloseParticles(share, shares[share].buffer, [&](int i, int j) {
            const InteractionGroups::Counts counts = groups->betweenKinds(groups->kindOf(i), groups->kindOf(j));
            const int leading = counts.forward + (i < j ? counts.either : 0);
            for (int k = 0; k < counts.total(); k++)
                k < leading ? visit(i, j) : visit(j, i);
        });
    }
}

/** Calls use(batch, energies, slopes) with the pairs in range. */
template <class Use>
void DirectPass::forBatches(const Evaluation& evaluation, int index, Use use) {
    Share& share = shares[index];
    Pairs& waiting = share.waiting;
    int count = 0;
    share.numPairs = 0;
    forCandidates(index, [&](int i, int j) {
        waiting.firsts[count] = i;
        waiting.seconds[count] = j;
        count++;
        while (count >= BatchSize)
            count = flush(evaluation, share, count, use);
    });
    while (count > 0)
        count = flush(evaluation, share, count, use);
}

Tally DirectPass::compute(const Evaluation& evaluation, int index, ShareForces& forces) {
    Share& share = shares[index];
    const Outputs& wanted = evaluation.wanted;
    Tally tally;
    if (!share.blocks)
        share.blocks = findBlocks(index);
    if (wanted.forces)
        for (const int block : *share.blocks)
            forces.touch(block);
    forBatches(evaluation, index, [&](const TermBatch& batch, const double* energies, const double* slopes) {
        for (int k = 0; k < batch.count && wanted.energy; k++)
            tally.energy += energies[k];
        if (wanted.forces)
            engine.loops.distances.addForces(batch, slopes, &forces.data()[0][0],
                                             wanted.virial ? tally.virial.entries : nullptr);
    });
    return tally;
}

void DirectPass::report(const Evaluation& evaluation, int index, Witness& witness) {
    forBatches(evaluation, index, [&](const TermBatch& batch, const double* energies, const double* slopes) {
        for (int k = 0; k < batch.count; k++) {
            const Vec3 arm(batch.arms[0][0][k], batch.arms[0][1][k], batch.arms[0][2][k]);
            const Vec3 force = batch.inverses[k] == 0 ? Vec3() : arm * (-slopes[k] * batch.inverses[k]);
            witness.addPair(batch.members[0][k], batch.members[1][k], arm, force, {energies[k], 0, 0});
        }
    });
}

/** Computes the waiting pairs if all are in range.  Otherwise it drops the others.  Returns how many still wait. */
template <class Use>
int DirectPass::flush(const Evaluation& evaluation, Share& share, int count, Use& use) const {
    Pairs& waiting = share.waiting;
    double* distances = share.program.input(0);
    waiting.batch.members[0] = waiting.firsts;
    waiting.batch.members[1] = waiting.seconds;
    waiting.batch.count = count;
    engine.loops.distances.measure(numbersOf(evaluation.positions), definition.periodic ? box.data() : nullptr,
                                   waiting.batch, distances);
    const double cutoff = definition.cutoff;
    // The sign bits tell of a distance that is zero or out of range, in a loop that compilers vectorize.
    uint64_t signs = 0;
    for (int k = 0; k < count; k++)
        signs |= ~bitsOf(distances[k] - cutoff) | (bitsOf(distances[k]) - 1);
    const bool isUsual = signs >> 63 == 0;
    int kept = 0;
    if (isUsual || std::all_of(distances, distances + count, [&](double distance) { return distance < cutoff; })) {
        runWaiting(share);
        use(waiting.batch, share.program.result(0), share.program.result(1));
        for (int k = 0; k < count && !isUsual; k++)
            if (distances[k] == 0 && !std::isfinite(share.program.result(0)[k]))
                reportOverlap(definition.name, waiting.firsts[k], waiting.seconds[k], "on the same spot");
    } else {
        for (int k = 0; k < count; k++) {
            waiting.firsts[kept] = waiting.firsts[k];
            waiting.seconds[kept] = waiting.seconds[k];
            kept += distances[k] < cutoff ? 1 : 0;
        }
    }
    return kept;
}

void DirectPass::runWaiting(Share& share) const {
    Program& program = share.program;
    const Pairs& pairs = share.waiting;
    const int count = pairs.batch.count, numColumns = static_cast<int>(definition.columns.size());
    for (int c = 0; c < 2 * numColumns; c++)
        if (program.uses(1 + c)) {
            const double* column = definition.columns[c % numColumns].data();
            const int* particles = c < numColumns ? pairs.firsts : pairs.seconds;
            double* values = program.input(1 + c);
#pragma GCC unroll 8
            for (int k = 0; k < BatchSize; k++)  // those beyond the count are earlier pairs
                values[k] = column[particles[k]];
        }
    program.run(count);
    share.numPairs += count;
}

}  // namespace Gala
