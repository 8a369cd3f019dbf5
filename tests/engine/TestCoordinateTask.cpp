#include "Support.h"
#include "bonded/CoordinateTask.h"

using namespace Gala;

namespace {

enum class Kind : uint8_t { Distance, Cosine, Angle };

/** A chain whose beads lie in any image of the box.  Term i has the parameter i / 100. */
struct Chain : World {
    static constexpr int Count = 151;

    explicit Chain(Kind kind) : kind(kind), width(kind == Kind::Distance ? 2 : 3) {
        Dice dice;
        Vec3 end;
        for (int i = 0; i < Count; i++)
            add((end += dice.within(0.6)) + box[dice.below(3)] * (dice.below(5) - 2));
    }

    double energy() {
        const Box sides = data().box(true);
        double sum = 0;
        for (int i = 0; i + width <= Count; i++) {
            const Vec3 a = sides.nearestImage(positions[i] - positions[i + 1]);
            const Vec3 b = sides.nearestImage(positions[i + width - 1] - positions[i + 1]);
            const double x = width == 2 ? length(a) : a.dot(b) / length(a) / length(b);
            sum += std::pow((kind == Kind::Angle ? std::acos(x) : x) - i / 100.0, 3);
        }
        return sum;
    }

    CoordinateTask task(Engine& engine) const {
        TermFormula formula(true);
        formula.addParameter("p");
        const Value coordinate = formula.graph.input(), sine = formula.graph.input();
        formula.scope.variables["x"] = kind == Kind::Angle ? apply(Op::Angle, sine, coordinate) : coordinate;
        formula.energy = formula.scope.parse("(x-p)^3");
        TermTable terms;
        for (int i = 0; i + width <= Count; i++)
            terms.add(width == 2 ? std::vector{i, i + 1} : std::vector{i, i + 1, i + 2}, {i / 100.0});
        const auto measured = width == 2 ? CoordinateTask::Kind::Distance : CoordinateTask::Kind::Cosine;
        return {engine, formula, terms, measured, coordinate, sine};
    }

    Kind kind;
    int width;
};

}  // namespace

TEST_CASE("the forces and the virial of bonds, cosines and angles are the slopes of their energy") {
    for (const Kind kind : {Kind::Distance, Kind::Cosine, Kind::Angle}) {
        Chain chain(kind);
        const double energy = chain.energy();
        const auto virial = chain.virialByStrain([&] { return chain.energy(); });
        std::vector<Vec3> expected(Chain::Count);
        for (int k = 0; k < 3 * Chain::Count; k++) {
            double& x = chain.positions[k / 3][k % 3];
            const double start = x;
            for (const double shift : {-1e-6, 1e-6}) {
                x = start + shift;
                expected[k / 3][k % 3] -= chain.energy() / (2 * shift);
            }
            x = start;
        }
        forEachInstructionSet([&](const VectorLoops& loops) {
            for (const int threads : {1, 3}) {
                Engine engine(chain.data(), threads, loops);
                engine.createSolvers();
                CoordinateTask task = chain.task(engine);
                engine.submit(task, 0);
                CHECK(engine.finish({true, true, true}, true) == doctest::Approx(energy).epsilon(1e-12));
                CHECK(forceError(chain.forces, expected) < 1e-7);
                CHECK(tensorError(engine.lastMeasurement().virial, virial) < 1e-6);
            }
        });
    }
}

TEST_CASE("bonds that are taken in slices add up, in any order") {
    constexpr int Count = 9000;
    Dice dice;
    World world;
    for (int i = 0; i < Count; i++)
        world.add(dice.within(1));
    TermFormula formula(false);
    const Value distance = formula.scope.variables["r"] = formula.graph.input();
    formula.energy = formula.scope.parse("r^2/2");
    TermTable rising, scattered;
    std::vector<Vec3> expected(Count);
    double energy = 0;
    const auto bond = [&](TermTable& terms, int i, int j) {
        terms.add({i, j}, {});
        const Vec3 arm = world.positions[j] - world.positions[i];
        expected[i] += arm;
        expected[j] -= arm;
        energy += arm.dot(arm) / 2;
    };
    for (int i = 1000; i < 8000; i++)
        bond(rising, i + 1, i);
    for (int k = 0; k < 200; k++)
        bond(scattered, dice.below(Count / 2), Count / 2 + dice.below(Count / 2));

    for (const int threads : {1, 3}) {
        Engine engine(world.data(), threads, *usableVectorLoops().front());
        engine.createSolvers();
        CoordinateTask first(engine, formula, rising, CoordinateTask::Kind::Distance, distance);
        CoordinateTask second(engine, formula, scattered, CoordinateTask::Kind::Distance, distance);
        engine.submit(first, 0);
        engine.submit(second, 0);
        for (int repeat = 0; repeat < 2; repeat++) {  // the second finds used buffers
            CHECK(engine.finish({true, true, false}, true) == doctest::Approx(energy).epsilon(1e-12));
            CHECK(forceError(world.forces, expected) < 1e-12);
        }
    }
}
