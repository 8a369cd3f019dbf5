#include "VerletList.h"

#include "Threads.h"

#include <atomic>
#include <numeric>

namespace Gala {

namespace {

// Skins, as fractions of the shortest range.
constexpr double FirstSkin = 0.16, ThinnestSkin = 0.05, ThickestSkin = 0.4;
constexpr int MaxChunkPoints = 1024, MaxGroupPoints = 8;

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
    std::vector<uint32_t> x, y, z, offsets;
    std::vector<float> radii;
    Metric metric;
    Vec3 turnsPerLength;

    Columns columns() { return {x.data(), y.data(), z.data(), offsets.data(), radii.data()}; }
};

VerletList::VerletList(Setup given)
    : setup(std::move(given)), loops(chooseVectorLoops()), numPoints(static_cast<int>(setup.types.size())),
      sizeClass(numPoints), points(numPoints + MaxLanes), unsorted(numPoints), order(numPoints), rank(numPoints),
      cells(numPoints), listedX(numPoints + MaxLanes), listedY(listedX), listedZ(listedX),
      listedRadii(setup.radii.empty() ? 0 : numPoints + MaxLanes) {
    if (setup.types.size() > UINT32_MAX / sizeof(Point) - MaxLanes)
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
        frame.enclose(positions, longestRange + skin);
    else if (frame.metric(1, 0).triclinic)  // the nearest image is found only within half the box
        skin = std::clamp(0.49999 * std::min({box.a[0], box.b[1], box.c[2]}) - setup.reach, 0.0, skin);
    searchMargin = skin + 2 * frame.resolution() + 1e-5 * longestRange;
    listedBox = frame.getBox();
    sortPoints(positions);

    int numThreads = threads.getNumThreads();
    int chunkPoints = std::clamp(numPoints / (numThreads == 1 ? 1 : 16 * numThreads), 1, MaxChunkPoints);
    chunks.resize((numPoints + chunkPoints - 1) / chunkPoints);
    std::atomic<size_t> nextChunk{0};
    onThreads(threads, [&](int) {
        Workspace work;
        work.metric = frame.metric(longestRange, longestRange + searchMargin);
        work.turnsPerLength = Vec3(1 / frame.width(0), 1 / frame.width(1), 1 / frame.width(2));
        for (size_t i; (i = nextChunk++) < chunks.size();) {
            chunks[i].firstPoint = static_cast<int>(i) * chunkPoints;
            chunks[i].numPoints = std::min(chunkPoints, numPoints - chunks[i].firstPoint);
            listChunk(chunks[i], work);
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
            float a = change(point.x, listedX[i]), b = change(point.y, listedY[i]), c = change(point.z, listedZ[i]);
            float x = a * box.ax + b * box.bx + c * box.cx, y = b * box.by + c * box.cy, z = c * box.cz;
            top.offer(x * x + y * y + z * z);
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

/** Steers the skin towards lists that last about a dozen steps, where building and using them balance. */
void VerletList::tuneSkin() {
    constexpr int ShortLife = 10, LongLife = 16;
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
        if (!frame.locate(positions, i, unsorted[i]))
            throw OpenMM::OpenMMException("Particle coordinate is too large to compute with (particle " + std::to_string(i) + ")");
        unsorted[i].type = setup.types[i];
        cells[i] = grids[sizeClass[i]].cellOf(unsorted[i]);
        cellStarts[cells[i] + 2]++;
    }
    std::partial_sum(cellStarts.begin(), cellStarts.end(), cellStarts.begin());
    for (int i = 0; i < numPoints; i++) {
        int place = cellStarts[cells[i] + 1]++;
        rank[i] = place;
        order[place] = i;
        points[place] = unsorted[i];
        listedX[place] = unsorted[i].x;
        listedY[place] = unsorted[i].y;
        listedZ[place] = unsorted[i].z;
        if (!listedRadii.empty())
            listedRadii[place] = static_cast<float>(setup.radii[i] / longestRange);
    }
}

/** A point's row holds its neighbours that come later in the sorted order. */
void VerletList::listChunk(Chunk& chunk, Workspace& work) {
    chunk.ends.resize(chunk.numPoints);
    const bool withRadii = !listedRadii.empty();
    const float range = static_cast<float>((setup.baseRange + searchMargin) / longestRange);
    const int chunkEnd = chunk.firstPoint + chunk.numPoints;
    size_t used = 0;
    for (int first = chunk.firstPoint, end; first < chunkEnd; first = end) {
        // Points of a few adjacent cells of one row share their candidates.
        size_t cell = cells[order[first]];
        const CellGrid& grid = grids[sizeClass[order[first]]];
        size_t cellsLeftInRow = grid.counts[0] - (cell - grid.firstCell) % grid.counts[0];
        end = std::min({cellStarts[cell + std::min<size_t>(3, cellsLeftInRow)], first + MaxGroupPoints, chunkEnd});
        int numCandidates = collectCandidates(first, end, work);

        for (int i = first; i < end; i++) {
            if (used + numCandidates + 2 * MaxLanes > UINT32_MAX)
                throw OpenMM::OpenMMException("The neighbour list is too large: the cutoff takes in millions of particles");
            ensureSize(chunk.offsets, used + numCandidates + 2 * MaxLanes);
            uint32_t* row = chunk.offsets.data() + used;
            int count = loops.select(work.columns(), i - first + 1, numCandidates, points[i],
                                     withRadii ? range + listedRadii[i] : range, withRadii, work.metric, row);
            count = removeExcluded(i, row, count);
            for (uint32_t lane = 0; lane < MaxLanes; lane++)
                row[count + lane] = (numPoints + lane) * uint32_t(sizeof(Point));
            used += (count + loops.lanes - 1) & -loops.lanes;
            chunk.ends[i - chunk.firstPoint] = static_cast<uint32_t>(used);
        }
    }
}

/** Copies the group itself to the workspace, followed by every later point that may be near it. */
int VerletList::collectCandidates(int first, int end, Workspace& work) {
    std::array<int64_t, 3> low{points[first].x, points[first].y, points[first].z}, high = low;
    for (int i = first + 1; i < end; i++) {
        const int64_t coordinates[3] = {points[i].x, points[i].y, points[i].z};
        for (int axis = 0; axis < 3; axis++) {
            low[axis] = std::min(low[axis], coordinates[axis]);
            high[axis] = std::max(high[axis], coordinates[axis]);
        }
    }
    work.runs.assign(1, {first, end});
    size_t ownClass = sizeClass[order[first]];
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

    size_t room = 2 * MaxLanes;
    for (const Run& run : work.runs)
        room += run.end - run.begin;
    for (auto* column : {&work.x, &work.y, &work.z, &work.offsets})
        ensureSize(*column, room);
    ensureSize(work.radii, room);
    Columns sorted{listedX.data(), listedY.data(), listedZ.data(), nullptr, listedRadii.data()};
    return loops.collect(sorted, work.runs.data(), static_cast<int>(work.runs.size()), work.columns(), !listedRadii.empty());
}

int VerletList::removeExcluded(int point, uint32_t* row, int count) const {
    for (const int* partner = setup.exclusions->begin(order[point]); partner != setup.exclusions->end(order[point]); partner++)
        if (rank[*partner] > point) {
            uint32_t* found = std::find(row, row + count, rank[*partner] * uint32_t(sizeof(Point)));
            if (found != row + count)
                *found = row[--count];
        }
    return count;
}

void VerletList::shareChunks(int numThreads) {
    auto cost = [&](const Chunk& chunk) { return chunk.size() + static_cast<size_t>(chunk.numPoints) * 8; };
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
