// Every lane gets arguments of its own, and is compared by itself.

#include "Support.h"

#include <cfloat>
#include <numeric>

using namespace Gala;

namespace {

using Binary = double (*)(double, double);

bool agrees(double found, double expected, double tolerance) {
    return found == expected || (std::isnan(found) && std::isnan(expected)) || std::abs(found - expected) <= tolerance;
}

struct DoubleCase {
    DoubleFunction function;
    Binary exact;
    /** In units of the last place of the result, or of `floor` if that is larger. */
    double places, floor;
    /** Arguments have magnitudes up to this, spread over many decades. */
    double largest;
    bool positive;
};

constexpr DoubleCase DoubleCases[] = {
    {DoubleFunction::Exponential, [](double a, double) { return std::exp(a); }, 4, 0, 690, false},
    {DoubleFunction::Logarithm, [](double a, double) { return std::log(a); }, 4, 0, 1e6, true},
    {DoubleFunction::HyperbolicTangent, [](double a, double) { return std::tanh(a); }, 8, 0, 30, false},
    {DoubleFunction::Sine, [](double a, double) { return std::sin(a); }, 4, 1e-3, 1e3, false},
    {DoubleFunction::Cosine, [](double a, double) { return std::cos(a); }, 4, 1e-3, 1e3, false},
    {DoubleFunction::ArcTangent, [](double a, double b) { return std::atan2(a, b); }, 4, 0, 1e3, false},
    {DoubleFunction::SquareRoot, [](double a, double) { return std::sqrt(a); }, 0, 0, 1e6, true},
    {DoubleFunction::RoundDown, [](double a, double) { return std::floor(a); }, 0, 0, 1e6, false},
    {DoubleFunction::NearestInteger, [](double a, double) { return std::rint(a); }, 0, 0, 1e6, false},
};

/** If `odd` is given, it is the first argument in one lane after another. */
void compare(const VectorLoops& loops, const DoubleCase& each, int rounds, const double* odd = nullptr) {
    Dice dice;
    const int lanes = loops.lanes / 2;
    const auto draw = [&] {
        return each.largest * std::pow(10, dice.between(-9, 0)) * (each.positive || dice.below(2) == 0 ? 1 : -1);
    };
    for (int round = 0; round < rounds; round++) {
        double a[MaxLanes], b[MaxLanes], out[MaxLanes];
        std::generate_n(a, lanes, draw);
        std::generate_n(b, lanes, draw);
        if (odd != nullptr)
            a[round % lanes] = *odd;
        probesOf(loops).ofDoubles(each.function, a, b, out);
        for (int lane = 0; lane < lanes; lane++) {
            const double expected = each.exact(a[lane], b[lane]);
            const double scale = std::isfinite(expected) ? std::max(std::abs(expected), each.floor) : 0;
            INFO("function ", static_cast<int>(each.function), ", lane ", lane, ", of ", a[lane], " and ", b[lane]);
            REQUIRE(agrees(out[lane], expected, each.places * DBL_EPSILON * scale));
        }
    }
}

}  // namespace

TEST_CASE("functions of doubles agree with libm") {
    forEachInstructionSet([](const VectorLoops& loops) {
        for (const DoubleCase& each : DoubleCases)
            compare(loops, each, 5000);
    });
}

TEST_CASE("an unusual argument gets libm's value, and spoils no other lane") {
    constexpr double Infinite = INFINITY;
    forEachInstructionSet([](const VectorLoops& loops) {
        for (const DoubleCase& each : DoubleCases)
            for (const double odd :
                 {0.0, -1.0, 1.0, 1e-310, -745.0, 709.5, 800.0, 1e14, 1e305, Infinite, -Infinite, std::nan("")})
                if (each.function != DoubleFunction::NearestInteger || std::abs(odd) < 1e15)
                    compare(loops, each, MaxLanes / 2, &odd);
    });
}

TEST_CASE("functions of floats agree with libm") {
    struct Case {
        FloatFunction function;
        Binary exact;
        double places;
    };
    const Case cases[] = {
        {FloatFunction::Reciprocal, [](double a, double) { return 1 / a; }, 1},
        {FloatFunction::InverseRoot, [](double a, double) { return 1 / std::sqrt(a); }, 3},
        {FloatFunction::SquareRoot, [](double a, double) { return std::sqrt(a); }, 0.5},
        {FloatFunction::Larger, [](double a, double b) { return std::max(a, b); }, 0},
        {FloatFunction::Smaller, [](double a, double b) { return std::min(a, b); }, 0},
        {FloatFunction::NearestInteger, [](double a, double) { return std::rint(a); }, 0},
        {FloatFunction::KeepIfLess, [](double a, double b) { return a < b ? a : 0; }, 0},
    };
    forEachInstructionSet([&](const VectorLoops& loops) {
        Dice dice;
        const auto draw = [&] { return static_cast<float>(std::pow(10, dice.between(-6, 6))); };
        for (const Case& each : cases)
            for (int round = 0; round < 2000; round++) {
                float a[MaxLanes], b[MaxLanes], out[MaxLanes];
                std::generate_n(a, MaxLanes, draw);
                std::generate_n(b, MaxLanes, draw);
                probesOf(loops).ofFloats(each.function, a, b, out);
                for (int lane = 0; lane < loops.lanes; lane++) {
                    const double expected = each.exact(a[lane], b[lane]);
                    INFO("function ", static_cast<int>(each.function), ", lane ", lane, ", of ", a[lane]);
                    REQUIRE(agrees(out[lane], expected, each.places * FLT_EPSILON * expected));
                }
            }
    });
}

TEST_CASE("each lane fetches its own entry of a table") {
    std::vector<float> table(100);
    std::iota(table.begin(), table.end(), 0.5F);
    forEachInstructionSet([&](const VectorLoops& loops) {
        Dice dice;
        const std::pair<Fetch, int> cases[] = {{Fetch::Gather, 100},
                                               {Fetch::LookUp, std::min(loops.commonTypes, 100)},
                                               {Fetch::LookUpAmong, 16},
                                               {Fetch::LookUpAmong, 17}};
        for (const std::pair<Fetch, int>& each : cases)
            for (int round = 0; round < 100; round++) {
                int indices[MaxLanes];
                float out[MaxLanes];
                std::generate_n(indices, MaxLanes, [&] { return dice.below(each.second); });
                probesOf(loops).fetch(each.first, table.data(), each.second, indices, out);
                for (int lane = 0; lane < loops.lanes; lane++)
                    REQUIRE(out[lane] == table[indices[lane]]);
            }
    });
}

TEST_CASE("every mask selects its lanes in order") {
    forEachInstructionSet([](const VectorLoops& loops) {
        for (uint32_t mask = 0; mask < 1U << loops.lanes; mask++) {
            const int bit = static_cast<int>(mask % 7);
            uint8_t bytes[MaxLanes] = {};
            uint32_t values[MaxLanes] = {}, out[MaxLanes + 1], bits = 0;
            std::vector<uint32_t> expected;
            for (int lane = 0; lane < loops.lanes; lane++) {
                const bool chosen = (mask >> lane & 1) != 0;
                values[lane] = 100 + lane;
                bytes[lane] = chosen ? 1 << bit : ~(1 << bit);
                if (chosen)
                    expected.push_back(values[lane]);
            }
            const int count = probesOf(loops).select(bytes, bit, values, out, &bits);
            REQUIRE(bits == mask);
            REQUIRE(std::vector<uint32_t>(out, out + count) == expected);
        }
    });
}

TEST_CASE("records are read, summed and added to, even when two lanes name one") {
    forEachInstructionSet([](const VectorLoops& loops) {
        constexpr int NumRecords = 20;
        Dice dice;
        for (int round = 0; round < 50; round++) {
            alignas(16) float records[4 * NumRecords], target[4 * NumRecords] = {};
            float expected[4 * NumRecords] = {}, members[4 * MaxLanes], sums[4];
            uint32_t offsets[MaxLanes];
            std::generate_n(records, 4 * NumRecords, [&] { return static_cast<float>(dice.below(1000)); });
            std::generate_n(offsets, MaxLanes, [&] { return 16 * dice.below(NumRecords); });
            probesOf(loops).moveRecords(records, offsets, members, sums, target);
            for (int member = 0; member < 4; member++) {
                float sum = 0;
                for (int lane = 0; lane < loops.lanes; lane++) {
                    const uint32_t place = offsets[lane] / 4 + member;
                    REQUIRE(members[member * loops.lanes + lane] == records[place]);
                    expected[place] += records[place];
                    sum += records[place];
                }
                REQUIRE(sums[member] == sum);
            }
            for (int k = 0; k < 4 * NumRecords; k++)
                REQUIRE((k % 4 == 3 || target[k] == expected[k]));
        }
    });
}
