#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <exception>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

namespace Gala {

/**
 * Runs a fixed number of shares of work on at most as many threads as there are cores.
 *
 * Results depend on the shares alone, never on which thread took one.  A thread takes the shares of its own queue
 * first, for the sake of its cache, and then any that are left, so nobody waits for a sleeper.
 * Threads spin from one phase of a step to the next, and fall asleep when the steps end.
 */
class Pool {
public:
    /** With `tapered`, each thread has four shares, large to small, so that a faster core can relieve a slower one. */
    explicit Pool(int numThreads, bool tapered = false);
    Pool(const Pool&) = delete;
    ~Pool();

    int size() const { return static_cast<int>(shares.size()); }
    int numQueues() const { return static_cast<int>(queues.size()); }
    /** Where a share of `count` items begins. */
    template <class Count>
    Count boundary(Count count, int share) const {
        return static_cast<Count>(static_cast<int64_t>(count) * weightsBefore[share] / weightsBefore.back());
    }

    /** Calls work(share) for every share, and passes on what the first of them throws. */
    template <class Work>
    void run(Work work) {
        if (size() == 1)
            return work(0);
        dispatch([](void* self, int share) { (*static_cast<Work*>(self))(share); }, &work);
    }

    /** Calls work(share, begin, end) on the shares of a range.  A short one is not worth a hand-over. */
    template <class Work>
    void split(int count, Work work) {
        auto part = [&](int share) { work(share, boundary(count, share), boundary(count, share + 1)); };
        if (count >= WorthSharing)
            return run(part);
        for (int share = 0; share < size(); share++)
            part(share);
    }

    /**
     * For items whose results do not depend on who does them.  Calls work(takeNext) for every share, where takeNext()
     * gives the share's own items, from its entry of `firsts` up to the next, then what others have left, and then -1.
     */
    template <class Work>
    void distribute(const std::vector<int>& firsts, Work work) {
        for (int share = 0; share < size(); share++)
            shares[share].nextItem.store(firsts[share], std::memory_order_relaxed);
        const int reach = threads.empty() || profile ? 1 : size();
        run([&](int share) {
            int emptied = 0;
            work([&] {
                for (; emptied < reach; emptied++) {
                    const int owner = (share + emptied) % size();
                    std::atomic<int>& next = shares[owner].nextItem;
                    if (next.load(std::memory_order_relaxed) < firsts[owner + 1])
                        if (const int item = next.fetch_add(1, std::memory_order_relaxed); item < firsts[owner + 1])
                            return item;
                }
                return -1;
            });
        });
    }

    /**
     * For a model of many cores.  While this is set, the calling thread takes the queues one after another, and
     * appends the seconds that each took.
     */
    std::optional<std::vector<double>> profile;

private:
    static constexpr int WorthSharing = 1500;
    struct alignas(64) Share {
        std::atomic<int> nextItem{0};
        std::exception_ptr error;
    };
    /** The phase in which it was last used, and how many shares were then taken from its front and from its back. */
    struct alignas(64) Queue {
        std::atomic<uint64_t> state{0};
    };

    void dispatch(void (*function)(void*, int), void* argument);
    void timeShares(void (*function)(void*, int), void* argument, std::vector<double>& seconds) const;
    int takeShare(int queue, uint64_t current, bool fromFront);
    void takeShares(int first, uint64_t current);
    void serve(int first);
    uint64_t awaitPhaseAfter(uint64_t seen);

    const int sharesPerQueue;
    std::vector<Queue> queues;
    std::vector<Share> shares;
    std::vector<int> weightsBefore{0};
    std::vector<std::thread> threads;
    alignas(64) std::atomic<uint64_t> phase{0};
    void (*job)(void*, int) = nullptr;
    void* jobArgument = nullptr;
    std::atomic<bool> closing{false};
    alignas(64) std::atomic<int> unfinished{0};
    alignas(64) std::atomic<int> sleepers{0};
    std::mutex lock;
    std::condition_variable alarm;
};

}  // namespace Gala
