#include "Pool.h"

#include <algorithm>
#include <chrono>
#include <system_error>
#include <utility>
#ifdef __linux__
#include <sched.h>
#endif

namespace Gala {

namespace {

using Clock = std::chrono::steady_clock;

constexpr int Taper[] = {4, 2, 1, 1};

int usableCores() {
#ifdef __linux__
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        return CPU_COUNT(&allowed);
#endif
    return std::max(1u, std::thread::hardware_concurrency());
}

/** Spins at first, and then offers the core to any other process that is waiting for it. */
void idle(int round) {
    if (round > 200)
        return std::this_thread::yield();
#ifdef __x86_64__
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    asm volatile("yield");
#endif
}

}  // namespace

Pool::Pool(int numThreads, bool tapered)
    : sharesPerQueue(tapered ? static_cast<int>(std::size(Taper)) : 1), queues(std::max(numThreads, 1)), shares(queues.size() * sharesPerQueue) {
    for (int share = 0; share < size(); share++)
        weightsBefore.push_back(weightsBefore.back() + Taper[share % sharesPerQueue]);
    const int numStarted = std::min(numQueues(), usableCores());
    try {
        for (int thread = 1; thread < numStarted; thread++)
            threads.emplace_back(&Pool::serve, this, thread * numQueues() / numStarted);
    } catch (const std::system_error&) {
        // The threads that did start take the other shares.
    }
}

Pool::~Pool() {
    {
        std::lock_guard<std::mutex> guard(lock);
        closing = true;
        phase++;
    }
    alarm.notify_all();
    for (std::thread& thread : threads)
        thread.join();
}

void Pool::dispatch(void (*function)(void*, int), void* argument) {
    if (profile)
        return timeShares(function, argument, *profile);
    job = function;
    jobArgument = argument;
    unfinished.store(size(), std::memory_order_relaxed);
    const uint64_t current = ++phase;
    if (sleepers > 0) {
        std::lock_guard<std::mutex> guard(lock);
        alarm.notify_all();
    }
    takeShares(0, current);
    for (int round = 0; unfinished.load(std::memory_order_acquire) > 0; round += round < INT32_MAX)
        idle(round);

    std::exception_ptr first;
    for (Share& share : shares)
        if (share.error && !first)
            first = std::exchange(share.error, nullptr);
        else if (share.error)
            share.error = nullptr;
    if (first)
        std::rethrow_exception(first);
}

void Pool::timeShares(void (*function)(void*, int), void* argument, std::vector<double>& seconds) const {
    for (int share = 0; share < size();) {
        const auto start = Clock::now();
        for (int k = 0; k < sharesPerQueue; k++)
            function(argument, share++);
        seconds.push_back(std::chrono::duration<double>(Clock::now() - start).count());
    }
}

/** Returns -1 if none is left. */
int Pool::takeShare(int queue, uint64_t current, bool fromFront) {
    std::atomic<uint64_t>& state = queues[queue].state;
    for (uint64_t seen = state.load(std::memory_order_relaxed);;) {
        // A thread that comes late holds an old phase, and so gets nothing.
        const uint64_t fresh = std::max(seen, current << 8);
        const int front = fresh >> 4 & 15, back = fresh & 15;
        if (fresh >> 8 != current || front + back == sharesPerQueue)
            return -1;
        if (state.compare_exchange_weak(seen, fresh + (fromFront ? 16 : 1), std::memory_order_relaxed))
            return queue * sharesPerQueue + (fromFront ? front : sharesPerQueue - 1 - back);
    }
}

void Pool::takeShares(int first, uint64_t current) {
    for (int k = 0; k < numQueues(); k++) {
        int done = 0;
        for (int index; (index = takeShare((first + k) % numQueues(), current, k == 0)) >= 0; done++)
            try {
                job(jobArgument, index);
            } catch (...) {
                shares[index].error = std::current_exception();
            }
        if (done > 0 && unfinished.fetch_sub(done, std::memory_order_release) == done)
            return;
    }
}

void Pool::serve(int first) {
    for (uint64_t seen = awaitPhaseAfter(0); !closing; seen = awaitPhaseAfter(seen))
        takeShares(first, seen);
}

uint64_t Pool::awaitPhaseAfter(uint64_t seen) {
    const auto bedtime = Clock::now() + std::chrono::microseconds(1000);
    for (int round = 1; round % 64 != 0 || Clock::now() < bedtime; round++) {
        if (uint64_t current = phase.load(std::memory_order_acquire); current != seen)
            return current;
        idle(round);
    }
    std::unique_lock<std::mutex> guard(lock);
    sleepers++;
    alarm.wait(guard, [&] { return phase != seen; });
    sleepers--;
    return phase;
}

}  // namespace Gala
