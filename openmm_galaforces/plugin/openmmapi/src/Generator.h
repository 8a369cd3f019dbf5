#pragma once

#include <cstdint>
#include <initializer_list>

namespace Gala {

/** SplitMix64, which is cheap enough to seed afresh from the step at every use. */
struct Generator {
    using result_type = uint64_t;
    static constexpr uint64_t min() { return 0; }
    static constexpr uint64_t max() { return UINT64_MAX; }

    Generator(std::initializer_list<uint64_t> words) {
        for (uint64_t word : words)
            state = (*this)() ^ word;
    }
    uint64_t operator()() {
        uint64_t z = state += 0x9e3779b97f4a7c15;
        z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
        z = (z ^ z >> 27) * 0x94d049bb133111eb;
        return z ^ z >> 31;
    }

    uint64_t state = 0;
};

}  // namespace Gala
