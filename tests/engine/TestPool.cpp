#include "Support.h"

#include <chrono>

using namespace Gala;

TEST_CASE("each share runs once in each phase, and sees the one before") {
    for (const int threads : {1, 2, 3, 4, 16, 64}) {
        Pool pool(threads, threads == 2 || threads == 4);
        const int size = pool.size();
        std::vector<int> before(size), after(size);
        for (int phase = 1; phase <= 3000; phase++) {
            if (phase % 1000 == 0)  // long enough for the threads to fall asleep
                std::this_thread::sleep_for(std::chrono::milliseconds(5));
            std::fill(after.begin(), after.end(), 0);
            pool.run([&](int share) { after[share] += before[(share + 1) % size] + 1; });
            REQUIRE(after == std::vector<int>(size, phase));
            before = after;
        }
    }
}

TEST_CASE("a split covers its range once, in even parts") {
    for (const int size : {1, 3, 64}) {
        Pool pool(size);
        for (const int count : {0, 1, 63, 1499, 1500, 100003}) {
            std::vector<int> visits(count), lengths(size);
            pool.split(count, [&](int share, int begin, int end) {
                lengths[share] = end - begin;
                for (int i = begin; i < end; i++)
                    visits[i]++;
            });
            CHECK(visits == std::vector<int>(count, 1));
            CHECK(*std::max_element(lengths.begin(), lengths.end()) == (count + size - 1) / size);
        }
    }
}

TEST_CASE("each item is handed out once, however unevenly the shares hold them") {
    Pool pool(3, true);
    const std::vector<int> firsts{0, 0, 1, 1, 900, 901, 902, 902, 950, 950, 950, 999, 1000};
    for (int round = 1; round <= 200; round++) {
        std::vector<int> visits(1000);
        pool.distribute(firsts, [&](auto takeNext) {
            for (int item = takeNext(); item >= 0; item = takeNext())
                visits[item]++;
        });
        REQUIRE(visits == std::vector<int>(1000, 1));
    }
}

TEST_CASE("the first share's exception reaches the caller, and the pool goes on") {
    Pool pool(8);
    std::atomic<int> runs{0};
    const auto failing = [&](int share) {
        runs++;
        if (share % 3 == 2)
            throw std::runtime_error(std::to_string(share));
    };
    for (int round = 0; round < 100; round++) {
        REQUIRE_THROWS_WITH_AS(pool.run(failing), "2", std::runtime_error);
        REQUIRE_NOTHROW(pool.run([&](int) { runs++; }));
    }
    CHECK(runs == 1600);
}
