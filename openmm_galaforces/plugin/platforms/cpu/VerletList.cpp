#include "VerletList.h"

#include "Threads.h"

#include <atomic>
#include <numeric>

namespace Gala {

namespace {

// Skins, as fractions of the shortest range.
constexpr double FirstSkin = 0.12, ThinnestSkin = 0.04, ThickestSkin = 0.4;
constexpr int MaxChunkPoints = 1024;
constexpr double WidestGroup = 1.0;  // of the shortest range

/** The two largest of the values offered. */
struct TopTwo {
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
    Metric metric;
    Vec3 turnsPerLength;
};

VerletList::VerletList(const NeighborModel& model, Setup given)
    : exclusions(model.exclusions), setup(std::move(given)), loops(chooseVectorLoops()),
      numPoints(static_cast<int>(setup.particles.size())), sizeClass(numPoints), points(numPoints + MaxLanes),
      unsorted(numPoints), order(numPoints), rank(model.numParticles, -1),
      cells(numPoints), listedClass(numPoints), listedX(numPoints + MaxLanes), listedY(listedX), listedZ(listedX),
      listedRadii(setup.radii.empty() ? 0 : numPoints + MaxLanes) {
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
    wantedSkin = FirstSkin * shortestRange;
}

bool VerletList::update(const std::vector<Vec3>& positions, const Box& box, OpenMM::ThreadPool& threads) {
    if (box.periodic)
        frame.setBox(box);
    if (age > 0 && follow(positions, threads)) {
        age += age < INT32_MAX;
        return false;
    }
    requireFinitePositions(positions);
    tuneSkin();
    age = 0;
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

    int numThreads = threads.getNumThreads();
    int chunkPoints = std::clamp(numPoints / (numThreads == 1 ? 1 : 16 * numThreads), 16, MaxChunkPoints);
    chunks.resize((numPoints + chunkPoints - 1) / chunkPoints);
    std::atomic<size_t> nextChunk{0};
    onThreads(threads, [&](int) {
        Workspace work;
        work.metric = metric(longestRange);
        work.turnsPerLength = Vec3(1 / frame.width(0), 1 / frame.width(1), 1 / frame.width(2));
        for (size_t i; (i = nextChunk++) < chunks.size();) {
            int begin = static_cast<int>(i) * chunkPoints;
            listChunk(begin, std::min(begin + chunkPoints, numPoints), chunks[i], work);
        }
    });
    shareChunks(numThreads);
    age = 1;
    return true;
}

/** Moves the points, and tells whether the list still holds every pair in range. */
bool VerletList::follow(const std::vector<Vec3>& positions, OpenMM::ThreadPool& threads) {
    const Metric box = frame.metric(longestRange, 0);
    std::vector<TopTwo> moves(threads.getNumThreads());
    onShares(threads, numPoints, [&](int thread, int begin, int end) {
        TopTwo top;
        for (int i = begin; i < end; i++) {
            Point& point = points[i];
            if (!frame.locate(positions, order[i], point))
                top.offer(INFINITY);
            auto change = [](uint32_t now, uint32_t then) { return static_cast<float>(static_cast<int32_t>(now - then)); };
            top.offer(squaredLength(box, change(point.x, listedX[i]), change(point.y, listedY[i]), change(point.z, listedZ[i])));
        }
        moves[thread] = top;
    });
    TopTwo top;
    for (const TopTwo& move : moves) {
        top.offer(move.first);
        top.offer(move.second);
    }
    double approach = (std::sqrt(top.first) + std::sqrt(top.second)) * longestRange;
    return approach + strainBetween(listedBox, frame.getBox()) * (longestRange + skin) < skin;
}

/** Steers the skin towards lists that last about eight steps, where building and using them balance. */
void VerletList::tuneSkin() {
    constexpr int ShortLife = 6, LongLife = 10;
    if (age > 1 && age < ShortLife)  // a list used once says nothing: the positions were set by hand
        wantedSkin *= 1.1;
    else if (age > LongLife)
        wantedSkin /= 1.1;
    wantedSkin = std::clamp(wantedSkin, ThinnestSkin * shortestRange, ThickestSkin * shortestRange);
}

void VerletList::sortPoints(const std::vector<Vec3>& positions) {
    size_t numCells = 0;
    for (CellGrid& grid : grids)
        if (grid.numPoints > 0) {
            grid.firstCell = numCells;
            numCells += grid.divide(frame, std::max(setup.baseRange + 2 * grid.largestRadius, shortestRange) + searchMargin);
        }
    cellStarts.assign(numCells + 2, 0);
    for (int i = 0; i < numPoints; i++) {
        if (!frame.locate(positions, setup.particles[i], unsorted[i]))
            throw OpenMM::OpenMMException("Particle coordinate is too large to compute with (particle " +
                                          std::to_string(setup.particles[i]) + ")");
        unsorted[i].tag = setup.tags[i];
        cells[i] = grids[sizeClass[i]].cellOf(unsorted[i]);
        cellStarts[cells[i] + 2]++;
    }
    std::partial_sum(cellStarts.begin(), cellStarts.end(), cellStarts.begin());
    for (int i = 0; i < numPoints; i++) {
        int place = cellStarts[cells[i] + 1]++;
        rank[setup.particles[i]] = place;
        order[place] = setup.particles[i];
        listedClass[place] = sizeClass[i];
        points[place] = unsorted[i];
        listedX[place] = unsorted[i].x;
        listedY[place] = unsorted[i].y;
        listedZ[place] = unsorted[i].z;
        if (!listedRadii.empty())
            listedRadii[place] = static_cast<float>(setup.radii[i] / longestRange);
    }
}

/** A group's row holds its own members, and then its neighbours that come later in the sorted order. */
void VerletList::listChunk(int begin, int end, Chunk& chunk, Workspace& work) const {
    const Columns columns{listedX.data(), listedY.data(), listedZ.data(), listedRadii.empty() ? nullptr : listedRadii.data()};
    chunk.groups.clear();
    size_t used = 0;
    while (begin < end) {
        Group group = formGroup(begin, end, work);
        begin += group.size;
        findCandidates(group, work);
        size_t room = used + MaxGroupSize + 2 * MaxLanes;
        for (const Run& run : work.runs)
            room += run.end - run.begin;
        if (room > UINT32_MAX)
            throw OpenMM::OpenMMException("The neighbour list is too large: the cutoff takes in millions of particles");
        ensureSize(chunk.offsets, room);
        ensureSize(chunk.members, room);
        uint32_t* offsets = chunk.offsets.data() + used;
        uint8_t* members = chunk.members.data() + used;

        int own = group.size - 1;
        for (int m = 1; m < MaxGroupSize; m++) {
            offsets[m - 1] = (group.first + m) * uint32_t(sizeof(Point));
            members[m - 1] = static_cast<uint8_t>((1 << m) - 1);
        }
        float range = static_cast<float>((setup.baseRange + searchMargin) / longestRange);
        if (columns.radius != nullptr)
            range += *std::max_element(columns.radius + group.first, columns.radius + begin);
        int count = own + loops.select(columns, work.runs.data(), static_cast<int>(work.runs.size()), points.data(), group,
                                       range, work.metric, offsets + own);
        std::fill(members + own, members + count, static_cast<uint8_t>((1 << group.size) - 1));
        std::fill_n(members + count, MaxLanes, 0);
        for (uint32_t lane = 0; lane < MaxLanes; lane++)
            offsets[count + lane] = (numPoints + lane) * uint32_t(sizeof(Point));
        unpairExcluded(group, offsets, members, count);

        used += (count + loops.lanes - 1) & -loops.lanes;
        group.rowEnd = static_cast<uint32_t>(used);
        chunk.groups.push_back(group);
    }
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
    return {first, size, 0};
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

void VerletList::unpairExcluded(const Group& group, const uint32_t* offsets, uint8_t* members, int count) const {
    for (int m = 0; m < group.size; m++) {
        int particle = order[group.first + m];
        for (const int* partner = exclusions.begin(particle); partner != exclusions.end(particle); partner++)
            if (rank[*partner] > group.first + m) {
                const uint32_t* found = std::find(offsets, offsets + count, rank[*partner] * uint32_t(sizeof(Point)));
                members[found - offsets] &= static_cast<uint8_t>(~(1 << m));  // padding, if it is not listed
            }
    }
}

void VerletList::shareChunks(int numThreads) {
    auto cost = [&](const Chunk& chunk) { return chunk.size() + chunk.groups.size() * 16; };
    size_t total = 0, done = 0, next = 0;
    for (const Chunk& chunk : chunks)
        total += cost(chunk);
    shares.assign(1, 0);
    for (int thread = 1; thread <= numThreads; thread++) {
        while (next < chunks.size() && done < total * thread / numThreads)
            done += cost(chunks[next++]);
        shares.push_back(next);
    }
}

}  // namespace Gala
