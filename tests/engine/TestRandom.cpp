#include "Support.h"

using namespace Gala;

namespace {

using Block = std::array<uint32_t, 4>;

/** We stop after twelve rounds, and the published values are for thirteen. */
Block thirteenthRound(Block x) {
    x[0] += x[1];
    x[1] = (x[1] << 6 | x[1] >> 26) ^ x[0];
    x[2] += x[3];
    x[3] = (x[3] << 20 | x[3] >> 12) ^ x[2];
    return x;
}

std::vector<float> normals(const VectorLoops& loops, const RandomKey& key, uint32_t stream, uint64_t start,
                           int blocks) {
    const size_t size = 4 * static_cast<size_t>(loops.lanes);
    std::vector<float> values(blocks * size);
    for (int block = 0; block < blocks; block++)
        probesOf(loops).drawNormals(key, stream, start + block, values.data() + block * size);
    return values;
}

}  // namespace

TEST_CASE("Threefry gives the known answers of its authors' Random123, in every lane") {
    struct Answer {
        Block counter;
        RandomKey key;
        Block result;
    };
    const Answer answers[] = {
        {{0, 0, 0, 0}, {{0, 0, 0, 0}}, {0x531c7e4f, 0x39491ee5, 0x2c855a92, 0x3d6abf9a}},
        {{~0U, ~0U, ~0U, ~0U}, {{~0U, ~0U, ~0U, ~0U}}, {0xc4189358, 0x1c9cc83a, 0xd5881c67, 0x6a0a89e0}},
        {{0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344},
         {{0xa4093822, 0x299f31d0, 0x082efa98, 0xec4e6c89}},
         {0x4aa71d8f, 0x734738c2, 0x431fc6a8, 0xae6debf1}},
    };
    forEachInstructionSet([&](const VectorLoops& loops) {
        const int lanes = loops.lanes;
        for (const Answer& answer : answers)
            for (int lane = 0; lane < lanes; lane++) {
                std::vector<uint32_t> x(4 * static_cast<size_t>(lanes), 77);
                for (int word = 0; word < 4; word++)
                    x[word * lanes + lane] = answer.counter[word];
                probesOf(loops).scramble(x.data(), answer.key);
                CHECK(thirteenthRound({x[lane], x[lanes + lane], x[2 * lanes + lane], x[3 * lanes + lane]}) ==
                      answer.result);
            }
    });
}

TEST_CASE("each place in a block has the normal distribution") {
    forEachInstructionSet([](const VectorLoops& loops) {
        constexpr int Blocks = 40000;
        const std::vector<float> values = normals(loops, {{1, 2, 3, 4}}, 0, 0, Blocks);
        const size_t size = values.size() / Blocks;
        for (size_t place = 0; place < size; place++)
            for (const double bound : {-3.0, -2.0, -1.0, -0.3, 0.0, 0.5, 1.5, 2.5}) {
                double below = 0;
                for (size_t k = place; k < values.size(); k += size)
                    below += values[k] < bound ? 1 : 0;
                const double chance = std::erfc(-bound / std::sqrt(2.0)) / 2;
                INFO("place ", place, ", below ", bound);
                REQUIRE(std::abs(below - Blocks * chance) < 5 * std::sqrt(Blocks * chance * (1 - chance)));
            }
    });
}

TEST_CASE("keys, streams, positions and places are unrelated") {
    forEachInstructionSet([](const VectorLoops& loops) {
        constexpr int Blocks = 2000;
        const RandomKey key{{1, 2, 3, 4}};
        const std::vector<float> first = normals(loops, key, 0, 0, Blocks);
        std::vector<std::vector<float>> others{normals(loops, {{1, 2, 3, 5}}, 0, 0, Blocks),
                                               normals(loops, key, 1, 0, Blocks),
                                               normals(loops, key, 0, uint64_t{1} << 32, Blocks)};
        for (int shift = 1; shift <= 4 * loops.lanes; shift++) {
            others.push_back(first);
            std::rotate(others.back().begin(), others.back().begin() + shift, others.back().end());
        }
        for (const std::vector<float>& other : others)
            REQUIRE(std::abs(std::inner_product(first.begin(), first.end(), other.begin(), 0.0)) <
                    5 * std::sqrt(first.size()));
        CHECK(normals(loops, key, 0, 0, Blocks) == first);
    });
}
