#include "Support.h"
#include "search/VerletList.h"

#include <numeric>

using namespace Gala;

namespace {

struct Layout {
    const char* name;
    std::array<Vec3, 3> box;
    bool periodic;
    int count;
    double largestRadius;
    /** One particle in so many is fast, and the others are ten times slower. */
    int oneFastIn = 1;
    double shrinking = 0.997;
    /** The length of a chain, and over how many bonds its particles are excluded. */
    int chain = 3, excludedBonds = 1;

    bool excludes(int earlier, int later) const {
        return earlier / chain == later / chain && later - earlier <= excludedBonds;
    }
};

/** In a box at least twice as wide as the range, an image in range is next to that with the smallest fractions. */
bool inRange(const World& world, bool periodic, const Vec3& delta, double range) {
    if (!periodic)
        return length(delta) < range;
    Vec3 near = delta;
    for (int axis = 2; axis >= 0; axis--)
        near -= world.box[axis] * std::round(near[axis] / world.box[axis][axis]);
    return length(near) < range;
}

class Search {
public:
    Search(const Layout& layout, int threads, const VectorLoops& loops) : layout(layout) {
        std::copy(layout.box.begin(), layout.box.end(), world.box);
        SearchSetup setup{{}, {}, {}, 1, 1 + 2 * layout.largestRadius};
        std::vector<NeighborForce::Exclusion> excluded;
        for (int i = 0; i < layout.count; i++) {
            const bool bonded = i % layout.chain != 0;
            world.add(bonded ? world.positions.back() + dice.within(0.4)
                             : world.anywhere(dice) * (layout.periodic ? 1 : 0.25));
            for (int earlier = i - 1; earlier >= 0 && layout.excludes(earlier, i); earlier--)
                excluded.push_back({earlier, i});
            radii.push_back(layout.largestRadius * (i % 50 == 0 ? 1 : dice.between(0, 0.1)));
            if (!isListed(i))
                continue;
            setup.particles.push_back(i);
            setup.tags.push_back(dice.below(10));
            if (layout.largestRadius > 0)
                setup.radii.push_back(radii.back());
        }
        setup.firstRareTag = 8;
        exclusions = Exclusions(layout.count, excluded);
        engine = std::make_unique<Engine>(world.data(), threads, loops);
        list = std::make_unique<VerletList>(*engine, exclusions, setup);
    }

    /** Particles fly straight, which uses up a skin soonest, while the box shrinks.  True if the list was built anew.
     */
    bool advance() {
        if (world.step++ == 0)
            for (int i = 0; i < layout.count; i++)
                world.velocities[i] = dice.within(i % layout.oneFastIn == 0 ? 0.02 : 0.002);
        const double scale = layout.periodic ? layout.shrinking : 1;
        for (Vec3& side : world.box)
            side *= scale;
        for (int i = 0; i < layout.count; i++)
            world.positions[i] = world.positions[i] * scale + world.velocities[i];
        return list->update(world.positions, engine->state.box(layout.periodic));
    }

    /** Returns the number of pairs in range. */
    int compareWithBruteForce() const {
        const std::vector<int> found = timesFound();
        int pairs = 0, missed = 0, wrong = 0;
        for (int i = 0; i < layout.count; i++)
            for (int j = i; j < layout.count; j++) {
                const bool allowed = i != j && isListed(i) && isListed(j) && !layout.excludes(i, j);
                const bool needed = allowed && inRange(world, layout.periodic, world.positions[i] - world.positions[j],
                                                       1 + radii[i] + radii[j]);
                const int times = found[i * layout.count + j];
                pairs += needed ? 1 : 0;
                missed += needed && times == 0 ? 1 : 0;
                wrong += times > (allowed ? 1 : 0) ? 1 : 0;
            }
        REQUIRE(missed == 0);
        REQUIRE(wrong == 0);
        return pairs;
    }

private:
    static bool isListed(int particle) { return particle % 11 != 5; }

    std::vector<int> timesFound() const {
        std::vector<int> found(static_cast<size_t>(layout.count) * layout.count);
        VerletList::PairBuffer buffer;
        for (int share = 0; share < engine->pool.size(); share++)
            list->forClosePairs(share, buffer, [&](int count) {
                for (int k = 0; k < count; k++) {
                    const int i = list->getOrder()[buffer.firsts[k] / sizeof(Point)];
                    const int j = list->getOrder()[buffer.seconds[k] / sizeof(Point)];
                    found[std::min(i, j) * layout.count + std::max(i, j)]++;
                }
            });
        return found;
    }

    const Layout& layout;
    Dice dice;
    World world;
    std::vector<double> radii;
    Exclusions exclusions;
    std::unique_ptr<Engine> engine;
    std::unique_ptr<VerletList> list;
};

/** Two particles of a range of 1 that fly along x, in a wide box.  The first list has a skin of 0.2. */
struct Flight : World {
    Flight(const VectorLoops& loops, double start, double distance, SearchSetup setup) {
        box[0] = {12, 0, 0}, box[1] = {2, 12, 0}, box[2] = {0, -3, 12};
        add({start, 1, 1});
        add({start + distance, 1, 1});
        engine = std::make_unique<Engine>(data(), 1, loops);
        list = std::make_unique<VerletList>(*engine, exclusions, std::move(setup));
        list->update(positions, engine->state.box(true));
    }

    /** True if the list was built anew. */
    bool move(double first, double second) {
        positions[0][0] += first;
        positions[1][0] += second;
        return list->update(positions, engine->state.box(true));
    }

    int pairsFound() const {
        int total = 0;
        VerletList::PairBuffer buffer;
        list->forClosePairs(0, buffer, [&](int count) { total += count; });
        return total;
    }

    Exclusions exclusions{2, {}};
    std::unique_ptr<Engine> engine;
    std::unique_ptr<VerletList> list;
};

}  // namespace

TEST_CASE("a list outlives its skin until a pair has crossed it") {
    const SearchSetup plain{{0, 1}, {0, 0}, {}, 1, 1}, sized{{0, 1}, {0, 0}, {0.05, 0.05}, 0.9, 1};
    forEachInstructionSet([&](const VectorLoops& loops) {
        // The last two straddle a face of the box, and lie ten million boxes away.
        for (const double start : {3.0, -0.6, 1.2e8})
            for (const SearchSetup& setup : {plain, sized}) {
                INFO(start, ", ", setup.radii.size(), " radii");
                CHECK_FALSE(Flight(loops, start, 1.21, setup).move(-0.15, 0.15));
                CHECK_FALSE(Flight(loops, start, 1.21, setup).move(0.15, 0.15));
                CHECK_FALSE(Flight(loops, start, 1.31, setup).move(0.15, -0.15));

                Flight listed(loops, start, 1.19, setup);
                CHECK_FALSE(listed.move(0.15, -0.15));
                CHECK(listed.pairsFound() == 1);
                for (const double share : {0.03, 0.106, 0.18}) {
                    Flight unlisted(loops, start, 1.21, setup);
                    CHECK(unlisted.move(share, share - 0.212));
                    CHECK(unlisted.pairsFound() == 1);
                }
            }

        // The kernels look for very close pairs only among those that were listed as near.
        SearchSetup guarded = plain;
        guarded.closest = 0.1;
        CHECK_FALSE(Flight(loops, 3, 0.35, guarded).move(0.12, -0.12));
        CHECK(Flight(loops, 3, 0.35, guarded).move(0.13, -0.13));
    });
}

TEST_CASE("a box that shrinks takes its part of the skin") {
    forEachInstructionSet([&](const VectorLoops& loops) {
        Flight flight(loops, 3, 1.21, {{0, 1}, {0, 0}, {}, 1, 1});
        for (Vec3* vector :
             {&flight.box[0], &flight.box[1], &flight.box[2], &flight.positions[0], &flight.positions[1]})
            *vector *= 0.95;
        CHECK(flight.move(0.076, -0.076));
        CHECK(flight.pairsFound() == 1);
    });
}

TEST_CASE("the list holds each pair in range once, and no excluded one, at every step") {
    const Layout layouts[] = {
        {"cube", {{{5, 0, 0}, {0, 5, 0}, {0, 0, 5}}}, true, 600, 0},
        {"small, with a thinner skin", {{{3.4, 0, 0}, {0, 3.5, 0}, {0, 0, 3.6}}}, true, 500, 0},
        {"tilted", {{{5, 0, 0}, {2.5, 4, 0}, {-2.5, 2, 6}}}, true, 600, 0},
        {"barely wide enough", {{{2.2, 0, 0}, {1.1, 2.2, 0}, {1.1, -1.1, 2.2}}}, true, 90, 0},
        {"open", {{{5, 0, 0}, {0, 5, 0}, {0, 0, 5}}}, false, 400, 0},
        {"large and small", {{{9, 0, 0}, {1, 9, 0}, {0, -2, 9}}}, true, 600, 1.5},
        {"long, and cut into slabs", {{{160, 0, 0}, {1, 2.6, 0}, {-1, 0, 2.6}}}, true, 800, 0},
        {"a few fast ones", {{{6, 0, 0}, {0, 6, 0}, {0, 0, 6}}}, true, 900, 0, 40, 0.9995},
        {"a few fast ones, tilted", {{{7, 0, 0}, {2, 7, 0}, {-3, 1, 6}}}, true, 900, 0.2, 40, 0.9995},
        {"six to twelve exclusions each", {{{5, 0, 0}, {0, 5, 0}, {0, 0, 5}}}, true, 610, 0, 1, 0.997, 14, 6},
    };
    forEachInstructionSet([&](const VectorLoops& loops) {
        for (const Layout& layout : layouts)
            for (const int threads : {1, 3, 64}) {
                if (layout.count > 600 && threads != 3)  // the brute force takes long
                    continue;
                INFO(std::string(layout.name), ", ", threads, " threads");
                Search search(layout, threads, loops);
                int builds = 0;
                for (int step = 0; step < 25; step++) {
                    builds += search.advance() ? 1 : 0;
                    REQUIRE(search.compareWithBruteForce() > layout.count);
                }
                CHECK(builds > 1);
                if (layout.box[1][1] > 3)  // a flat box leaves no room for a skin
                    CHECK(builds < 13);
            }
    });
}
