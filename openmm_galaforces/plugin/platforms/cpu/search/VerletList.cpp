#include "VerletList.h"

#include "SkinCheck.h"
#include "core/Growth.h"

#include <algorithm>
#include <cmath>

namespace Gala {

namespace {

constexpr int MinChunkPoints = 32, MaxChunkPoints = 4096, ChunksPerThread = 6, ParticlesInCache = 20000;

/** A bound on the fraction by which any distance changes from one box to the other. */
double strainBetween(const Box& from, const Box& to) {
    const std::array<Vec3, 3> reciprocal = from.reciprocal();
    double diagonal = 0, shear2 = 0;
    for (int i = 0; i < 3; i++)
        for (int j = i; j < 3; j++) {
            const double entry = to.a[i] * reciprocal[0][j] + to.b[i] * reciprocal[1][j] + to.c[i] * reciprocal[2][j];
            if (i == j)
                diagonal = std::max(diagonal, std::abs(entry - 1));
            else
                shear2 += entry * entry;
        }
    return diagonal + std::sqrt(shear2);
}

}  // namespace

bool VerletList::update(const std::vector<Vec3>& positions, const Box& box) {
    if (box.periodic)
        sorted.frame.setBox(box);
    if (epoch == engine.epoch && stillHoldsAllPairs(positions))
        return false;
    epoch = -1;
    chooseLimits(positions, box.periodic);
    listedBox = sorted.frame.getBox();
    sorted.sort(positions, limits.margin);
    buildRows();
    balance(chunks, sorted.size(), engine.pool, partitions);
    approach = 0;
    lookahead = engine.state.numParticles() > ParticlesInCache ? sorted.grids.back().pointsReached : 0;
    epoch = engine.epoch;
    return true;
}

void VerletList::setTags(std::vector<uint32_t> tags) {
    SearchSetup& setup = sorted.setup;
    for (size_t k = 0; k < tags.size() && epoch >= 0; k++) {
        if (tags[k] >= setup.firstRareTag && setup.tags[k] < setup.firstRareTag)
            epoch = -1;
        sorted.points[sorted.rank[setup.particles[k]]].tag = tags[k];
    }
    setup.tags = std::move(tags);
}

bool VerletList::stillHoldsAllPairs(const std::vector<Vec3>& positions) {
    const auto [first, second] = sorted.follow(positions, limits.shellWidth);
    const double squeeze =
        strainBetween(listedBox, sorted.frame.getBox()) * (sorted.longestRange + skin) / limits.shellWidth;
    approach = static_cast<float>(first + squeeze);
    const double closing = (first + second + squeeze) * limits.shellWidth;
    if (closing < skin)
        return true;
    // The two fastest have used up the skin, but seldom run into each other.
    const double groupReach = sorted.longestRange + limits.groupRadius + limits.rounding + closing;
    const Frame& frame = sorted.frame;
    return (first + squeeze) * limits.shellWidth < skin &&
           2 * groupReach < std::min({frame.width(0), frame.width(1), frame.width(2)}) &&
           isSkinUncrossed(sorted, engine, limits, metric(sorted.longestRange), skin, squeeze * limits.shellWidth);
}

void VerletList::chooseLimits(const std::vector<Vec3>& positions, bool periodic) {
    Frame& frame = sorted.frame;
    const double range = sorted.longestRange;
    skin = tuner.nextSkin(engine.state.stepCount, engine.epoch) * sorted.shortestRange;
    if (!periodic) {
        requireFinitePositions(positions);
        frame.enclose(positions, sorted.setup.particles, 2 * range + skin);
    }
    // A neighbour's nearest image is found once for a whole group, so the skin and the group share what the range
    // leaves of half the box.
    const bool triclinic = frame.metric(1, 0).triclinic;
    const double room = frame.shortestSide() / 2 - range;
    if (triclinic)  // the nearest image is found only within half the box
        skin = std::clamp(0.49999 * frame.shortestSide() - sorted.setup.reach, 0.0, skin);
    else if (const double left = room - 0.9 * sorted.grids.back().groupWidth(frame); left > skin / 2)
        skin = std::min(skin, left);  // whole groups gain more than a longer life
    limits.rounding = 2 * frame.resolution() + 1e-5 * range;
    limits.margin = skin + limits.rounding;
    // A tilted box needs the margin once more, since its images depend on its shape, which may change.
    limits.groupRadius =
        std::clamp(room - limits.rounding - (triclinic ? 2 : 1) * limits.margin, 0.0, sorted.shortestRange);
    limits.shellWidth = std::max(skin, 1e-4 * range) / NumShells;
}

void VerletList::buildRows() {
    const int numPoints = sorted.size(), numShares = engine.pool.size();
    const int wanted = numPoints / (numShares == 1 ? 1 : ChunksPerThread * engine.pool.numQueues());
    const int chunkPoints = std::clamp(wanted, MinChunkPoints, MaxChunkPoints) & -MinChunkPoints;
    chunks.resize((numPoints + chunkPoints - 1) / chunkPoints);
    // Each thread starts on the chunks that it is likely to use.
    std::vector<int> firstChunks;
    for (int share = 0; share <= numShares; share++) {
        const bool isKnown = share < static_cast<int>(partitions.size());
        const int point = isKnown ? partitions[share].points.begin : engine.pool.boundary(numPoints, share);
        firstChunks.push_back(share < numShares ? (point + chunkPoints / 2) / chunkPoints
                                                : static_cast<int>(chunks.size()));
    }
    engine.pool.distribute(firstChunks, [&](auto takeNext) {
        RowBuilder builder(sorted, exclusions, engine.loops, limits, metric(sorted.longestRange));
        for (int i = takeNext(); i >= 0; i = takeNext())
            builder.build(i * chunkPoints, std::min((i + 1) * chunkPoints, numPoints), chunks[i]);
    });
}

/** Takes as many groups off the front of the rows as keep the buffer within the cache. */
int VerletList::takeClosePairs(Rows& rows, PairBuffer& buffer) const {
    Rows taken = rows;
    size_t room = size_t{2} * MaxLanes;
    for (taken.numGroups = 0; taken.numGroups < rows.numGroups && room < 8192; taken.numGroups++)
        room += size_t{MaxGroupSize} * rows.groups[taken.numGroups].lengths[NumShells - 1];
    rows.groups += taken.numGroups;
    rows.numGroups -= taken.numGroups;
    ensureSize(buffer.firsts, room);
    ensureSize(buffer.seconds, room);
    const double range = (sorted.setup.reach + limits.rounding) / sorted.longestRange;
    return engine.loops.findPairs(metric(sorted.longestRange), sorted.points.data(), taken,
                                  static_cast<float>(range * range), buffer.firsts.data(), buffer.seconds.data());
}

}  // namespace Gala
