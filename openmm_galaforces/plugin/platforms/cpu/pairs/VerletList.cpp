#include "VerletList.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <numeric>

namespace Gala {

namespace {

// Skins, as fractions of the shortest range.
constexpr double FirstSkin = 0.2, ThinnestSkin = 0.04, ThickestSkin = 0.5;
constexpr int MaxChunkPoints = 512;
constexpr double WidestGroup = 1.0;  // of the shortest range

/** The two largest of the values offered. */
struct alignas(64) TopTwo {
    float first = 0, second = 0;

    void offer(float value) {
        if (value > second) {
            second = std::min(first, value);
            first = std::max(first, value);
        }
    }
};

/** A bound on the fraction by which any distance changes from one box to the other. */
double strainBetween(const Box& from, const Box& to) {
    std::array<Vec3, 3> reciprocal = from.reciprocal();
    double diagonal = 0, shear2 = 0;
    for (int i = 0; i < 3; i++)
        for (int j = i; j < 3; j++) {
            double entry = to.a[i] * reciprocal[0][j] + to.b[i] * reciprocal[1][j] + to.c[i] * reciprocal[2][j];
            if (i == j)
                diagonal = std::max(diagonal, std::abs(entry - 1));
            else
                shear2 += entry * entry;
        }
    return diagonal + std::sqrt(shear2);
}

float squaredLength(const Metric& box, float a, float b, float c) {
    float x = a * box.ax + b * box.bx + c * box.cx, y = b * box.by + c * box.cy, z = c * box.cz;
    return x * x + y * y + z * z;
}

template <class Item>
void ensureSize(std::vector<Item>& items, size_t size) {
    if (items.size() < size) {
        items.reserve(size + size / 4);
        items.resize(items.capacity());
    }
}

}  // namespace

struct VerletList::Workspace {
    std::vector<Run> runs;
    std::vector<uint32_t> excluded, scratch;
    Metric metric;
    Vec3 turnsPerLength;
};

VerletList::VerletList(Engine& engine, const Exclusions& exclusions, Setup given)
    : engine(engine), exclusions(exclusions), setup(std::move(given)),
      numPoints(static_cast<int>(setup.particles.size())), sizeClass(numPoints), points(numPoints + MaxLanes),
      unsorted(numPoints), order(numPoints), rank(engine.masses.size(), -1), entries(numPoints),
      cells(numPoints), listedClass(numPoints), listedX(numPoints + MaxLanes), listedY(listedX), listedZ(listedX),
      codes(listedX), listedRadii(setup.radii.empty() ? 0 : numPoints + MaxLanes), moves(numPoints + MaxLanes) {
    if (setup.particles.size() > UINT32_MAX / sizeof(Point) - MaxLanes)
        throw OpenMM::OpenMMException("The CPU kernel takes at most 268 million particles");
    auto radius = [&](int i) { return setup.radii.empty() ? 0 : setup.radii[i]; };
    double largest = 0;
    for (int i = 0; i < numPoints; i++)
        largest = std::max(largest, radius(i));
    longestRange = shortestRange = std::max(setup.baseRange + 2 * largest, setup.reach);

    // Each class spans a factor of two in range, so small pairs never search as far as large ones.
    for (int i = 0; i < numPoints; i++) {
        double range = std::max(setup.baseRange + 2 * radius(i), longestRange / 1024);
        shortestRange = std::min(shortestRange, range);
        sizeClass[i] = range < longestRange ? static_cast<uint8_t>(std::log2(longestRange / range)) : 0;
        grids.resize(std::max<size_t>(grids.size(), sizeClass[i] + 1));
        CellGrid& grid = grids[sizeClass[i]];
        grid.numPoints++;
        grid.largestRadius = std::max(grid.largestRadius, radius(i));
    }
}

bool VerletList::update(const std::vector<Vec3>& positions, const Box& box) {
    if (box.periodic)
        frame.setBox(box);
    if (listed && epoch == engine.epoch && follow(positions))
        return false;
    tuneSkin();
    listed = false;
    if (!box.periodic)
        requireFinitePositions(positions);
    skin = wantedSkin;
    if (!box.periodic)
        frame.enclose(positions, setup.particles, 2 * longestRange + skin);
    else if (frame.metric(1, 0).triclinic)  // the nearest image is found only within half the box
        skin = std::clamp(0.49999 * frame.shortestSide() - setup.reach, 0.0, skin);
    searchMargin = skin + 2 * frame.resolution() + 1e-5 * longestRange;
    // A neighbour's nearest image is found once for a whole group, so it must be the same for all members.
    groupRadius = std::min(WidestGroup * shortestRange, frame.shortestSide() / 2 - longestRange - 2 * searchMargin);
    groupRadius = std::max(groupRadius, 0.0);
    listedBox = frame.getBox();
    sortPoints(positions);

    const int numShares = engine.pool.size();
    const int chunkPoints = std::clamp(numPoints / (numShares == 1 ? 1 : 48 * numShares), 32, MaxChunkPoints);
    chunks.resize((numPoints + chunkPoints - 1) / chunkPoints);
    // Each share starts on the chunks that it is likely to use, and then helps the others.
    std::vector<std::atomic<bool>> taken(chunks.size());
    engine.pool.run([&](int share) {
        Workspace work;
        work.metric = metric(longestRange);
        work.turnsPerLength = Vec3(1 / frame.width(0), 1 / frame.width(1), 1 / frame.width(2));
        const size_t start = chunks.size() * share / numShares;
        for (size_t k = 0; k < chunks.size(); k++)
            if (size_t i = (start + k) % chunks.size(); !taken[i] && !taken[i].exchange(true)) {
                int begin = static_cast<int>(i) * chunkPoints;
                listChunk(begin, std::min(begin + chunkPoints, numPoints), chunks[i], work);
            }
    });
    shareChunks();
    approach = 0;
    listed = true;
    return true;
}

Columns VerletList::columns() const {
    return {listedX.data(), listedY.data(), listedZ.data(), codes.data(), listedRadii.empty() ? nullptr : listedRadii.data()};
}

/** Moves the points, and tells whether the list still holds every pair in range. */
bool VerletList::follow(const std::vector<Vec3>& positions) {
    const Metric box = frame.metric(shellWidth(), 0);
    const Placement placement = frame.placement();
    std::vector<TopTwo> tops(engine.pool.size());
    engine.pool.split(numPoints, [&](int share, int begin, int end) {
        // Whole vectors are read and written, which must not straddle two shares.
        begin &= -MaxLanes;
        end = end == numPoints ? end : end & -MaxLanes;
        float largest[2] = {INFINITY, INFINITY};
        if (engine.loops.locatePoints(placement, numbersOf(positions), order.data() + begin, end - begin, points.data() + begin))
            engine.loops.measureMoves(box, points.data(), columns(), begin, end, moves.data(), largest);
        tops[share] = {largest[0], largest[1]};
    });
    TopTwo top;
    for (const TopTwo& other : tops) {
        top.offer(other.first);
        top.offer(other.second);
    }
    const double squeeze = strainBetween(listedBox, frame.getBox()) * (longestRange + skin) / shellWidth();
    approach = static_cast<float>(top.first + squeeze);
    return (top.first + top.second + squeeze) * shellWidth() < skin;
}

/** Steers the skin towards the life at which building lists and using them balance. */
void VerletList::tuneSkin() {
    constexpr double BestLife = 12;
    const long long life = engine.state.stepCount - listedStep;
    if (epoch != engine.epoch)
        wantedSkin = FirstSkin * shortestRange;
    else if (life > 0)  // otherwise the positions were set by hand
        wantedSkin *= std::clamp(std::sqrt(BestLife / static_cast<double>(life)), 0.8, 1.25);
    wantedSkin = std::clamp(wantedSkin, ThinnestSkin * shortestRange, ThickestSkin * shortestRange);
    epoch = engine.epoch;
    listedStep = engine.state.stepCount;
}

void VerletList::sortPoints(const std::vector<Vec3>& positions) {
    size_t numCells = 0;
    for (CellGrid& grid : grids)
        if (grid.numPoints > 0) {
            grid.firstCell = numCells;
            numCells += grid.divide(frame, std::max(setup.baseRange + 2 * grid.largestRadius, shortestRange) + searchMargin);
        }
    const Placement placement = frame.placement();
    auto locate = [&](int begin, int end) {
        return engine.loops.locatePoints(placement, numbersOf(positions), setup.particles.data() + begin, end - begin, unsorted.data() + begin);
    };
    engine.pool.split(numPoints, [&](int, int begin, int end) {
        if (!locate(begin, end)) {
            requireFinitePositions(positions);
            while (begin + 1 < end && locate(begin, begin + 1))
                begin++;
            throw OpenMM::OpenMMException("Particle coordinate is too large to compute with (particle " +
                                          std::to_string(setup.particles[begin]) + ")");
        }
        for (int i = begin; i < end; i++)
            cells[i] = grids[sizeClass[i]].cellOf(unsorted[i]);
    });
    cellStarts.assign(numCells + 2, 0);
    for (size_t cell : cells)
        cellStarts[cell + 2]++;
    std::partial_sum(cellStarts.begin(), cellStarts.end(), cellStarts.begin());
    for (int i = 0; i < numPoints; i++)
        entries[rank[setup.particles[i]] = cellStarts[cells[i] + 1]++] = i;
    engine.pool.split(numPoints, [&](int, int begin, int end) {
        for (int place = begin; place < end; place++) {
            const int i = entries[place];
            const Point point = points[place] = {unsorted[i].x, unsorted[i].y, unsorted[i].z, setup.tags[i]};
            order[place] = setup.particles[i];
            listedClass[place] = sizeClass[i];
            listedX[place] = point.x;
            listedY[place] = point.y;
            listedZ[place] = point.z;
            codes[place] = place * uint32_t(sizeof(Point)) | (point.tag < setup.firstRareTag ? ShellBits : 0);
            moves[place] = 0;
            if (!listedRadii.empty())
                listedRadii[place] = static_cast<float>(setup.radii[i] / longestRange);
        }
    });
}

/** A group's row holds its own members, and then its neighbours that come later in the sorted order. */
void VerletList::listChunk(int begin, int end, Chunk& chunk, Workspace& work) const {
    const Columns listedPoints = columns();
    const int far = end + (numPoints - end) / 2;
    size_t used = 0, headsUsed = 0, cost = 0;
    int nearEnd = end, farBegin = numPoints;
    chunk.groups.clear();
    while (begin < end) {
        Group& group = chunk.groups.emplace_back(formGroup(begin, end, work));
        begin += group.size;
        findCandidates(group, work);
        const int numExcluded = findExcluded(group, work);
        size_t room = MaxGroupSize + 2 * MaxLanes;
        for (const Run& run : work.runs) {
            room += run.end - run.begin;
            nearEnd = std::max(nearEnd, run.begin < far ? run.end : 0);
            farBegin = std::min(farBegin, run.begin < far ? numPoints : run.begin);
        }
        if (used + room > INT32_MAX / MaxGroupSize)
            throw OpenMM::OpenMMException("The neighbour list is too large: the cutoff takes in millions of particles");
        ensureSize(chunk.offsets, used + room);
        ensureSize(chunk.members, headsUsed + room);
        ensureSize(work.scratch, room);

        double range = (setup.baseRange + searchMargin - skin) / longestRange;
        if (listedPoints.radius != nullptr)
            range += *std::max_element(listedPoints.radius + group.first, listedPoints.radius + begin);
        const RowRequest request{work.runs.data(), static_cast<int>(work.runs.size()),
                                 work.excluded.data(), numExcluded,
                                 static_cast<float>(range), static_cast<float>(range + NumShells * shellWidth() / longestRange),
                                 static_cast<float>((setup.closest + searchMargin) / longestRange), work.scratch.data()};
        group.rowBegin = static_cast<uint32_t>(used);
        group.headBegin = static_cast<uint32_t>(headsUsed);
        engine.loops.listRow(work.metric, points.data(), listedPoints, request, group, chunk.offsets.data() + used,
                             chunk.members.data() + headsUsed);
        used += group.lengths[NumShells - 1];
        headsUsed += group.headLength;
        cost += 16 + group.lengths[NumShells / 2] + group.hasRareTypes * group.headLength;
    }
    std::fill_n(chunk.offsets.begin() + used, 2 * MaxLanes, numPoints * uint32_t(sizeof(Point)));
    chunk.size = used;
    chunk.cost = cost;
    chunk.nearEnd = nearEnd;
    chunk.farBegin = farBegin;
}

Group VerletList::formGroup(int first, int limit, const Workspace& work) const {
    const Metric& box = work.metric;
    const float radius = static_cast<float>(groupRadius / longestRange);
    auto joins = [&](int i) {
        // These differences do not wrap, so a group never straddles the box.
        auto apart = [&](const std::vector<uint32_t>& column) { return static_cast<float>(int64_t(column[i]) - column[first]); };
        return listedClass[i] == listedClass[first] && squaredLength(box, apart(listedX), apart(listedY), apart(listedZ)) < radius * radius;
    };
    int size = 1;
    while (size < MaxGroupSize && first + size < limit && joins(first + size))
        size++;
    return {first, size, 0, 0, 0, false, {}};
}

/** Finds the runs of later points that may be near the group. */
void VerletList::findCandidates(const Group& group, Workspace& work) const {
    const int first = group.first, end = first + group.size;
    std::array<int64_t, 3> low{points[first].x, points[first].y, points[first].z}, high = low;
    for (int i = first + 1; i < end; i++) {
        const int64_t coordinates[3] = {points[i].x, points[i].y, points[i].z};
        for (int axis = 0; axis < 3; axis++) {
            low[axis] = std::min(low[axis], coordinates[axis]);
            high[axis] = std::max(high[axis], coordinates[axis]);
        }
    }
    work.runs.clear();
    size_t ownClass = listedClass[first];
    for (size_t other = ownClass; other < grids.size(); other++) {
        if (grids[other].numPoints == 0)
            continue;
        double range = std::max(setup.baseRange + grids[ownClass].largestRadius + grids[other].largestRadius, 0.0) + searchMargin;
        std::array<int64_t, 3> from, to;
        for (int axis = 0; axis < 3; axis++) {
            auto extent = static_cast<int64_t>(std::min(range * work.turnsPerLength[axis], 1.0) * Frame::PerTurn);
            from[axis] = low[axis] - extent;
            to[axis] = high[axis] + extent;
        }
        grids[other].findRuns(from, to, end, cellStarts, work.runs);
    }
}

/** Returns how many there are. */
int VerletList::findExcluded(const Group& group, Workspace& work) const {
    size_t used = 0;
    for (int m = 0; m < group.size; m++) {
        const int point = group.first + m, *begin = exclusions.begin(order[point]), *end = exclusions.end(order[point]);
        if (point + 2 * MaxGroupSize < numPoints)
            __builtin_prefetch(exclusions.begin(order[point + 2 * MaxGroupSize]));
        ensureSize(work.excluded, used + 2 * (end - begin));
        for (const int* partner = begin; partner != end; partner++) {
            work.excluded[used] = rank[*partner] * uint32_t(sizeof(Point));
            work.excluded[used + 1] = 1u << m;
            used += 2 * (rank[*partner] > point);
        }
    }
    return static_cast<int>(used / 2);
}

void VerletList::shareChunks() {
    const int numShares = engine.pool.size();
    size_t total = 0, done = 0, next = 0;
    for (const Chunk& chunk : chunks)
        total += chunk.cost;
    auto firstPoint = [&] { return next < chunks.size() ? chunks[next].groups[0].first : numPoints; };
    shares.assign(1, 0);
    territories.clear();
    for (int share = 1; share <= numShares; share++) {
        Territory territory{firstPoint(), 0, firstPoint(), numPoints};
        for (; next < chunks.size() && done + chunks[next].cost / 2 <= total * share / numShares; next++) {
            done += chunks[next].cost;
            territory.nearEnd = std::max(territory.nearEnd, chunks[next].nearEnd);
            territory.farBegin = std::min(territory.farBegin, chunks[next].farBegin);
        }
        territory.end = firstPoint();
        territory.farBegin = std::max(territory.farBegin, territory.nearEnd);
        territories.push_back(territory);
        shares.push_back(next);
    }
}

/** Takes as many of the next groups as keep the buffer within the cache. */
int VerletList::findClosePairs(const Chunk& chunk, size_t& nextGroup, PairBuffer& buffer) const {
    Rows rows = rowsOf(chunk);
    rows.groups += nextGroup;
    size_t room = 2 * MaxLanes;
    for (rows.numGroups = 0; nextGroup < chunk.groups.size() && room < 8192; rows.numGroups++)
        room += MaxGroupSize * chunk.groups[nextGroup++].lengths[NumShells - 1];
    ensureSize(buffer.firsts, room);
    ensureSize(buffer.seconds, room);
    const double range = (setup.reach + searchMargin - skin) / longestRange;
    return engine.loops.findPairs(metric(longestRange), points.data(), rows, static_cast<float>(range * range), buffer.firsts.data(),
                                  buffer.seconds.data());
}

}  // namespace Gala
