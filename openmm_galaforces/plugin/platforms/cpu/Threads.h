#pragma once

#include "openmm/internal/ThreadPool.h"

#include <atomic>
#include <chrono>
#include <exception>
#include <thread>
#include <vector>

namespace Gala {

/**
 * Calls work(thread) for each of the pool's threads, and passes on what any of them throws.  The
 * caller does the first share itself: it is awake already, and the positions are in its cache.
 */
template <class Work>
void onThreads(OpenMM::ThreadPool& pool, Work work) {
    if (pool.getNumThreads() == 1)
        return work(0);
    std::vector<std::exception_ptr> errors(pool.getNumThreads());
    std::atomic<int> busy{pool.getNumThreads()};
    auto attempt = [&](int thread) {
        try {
            work(thread);
        } catch (...) {
            errors[thread] = std::current_exception();
        }
        busy--;
    };
    pool.execute([&](OpenMM::ThreadPool&, int thread) {
        if (thread > 0)
            attempt(thread);
    });
    attempt(0);
    // The others end at about the same time, and going to sleep for them would take longer than that.
    auto patience = std::chrono::steady_clock::now() + std::chrono::microseconds(200);
    while (busy > 0 && std::chrono::steady_clock::now() < patience)
        std::this_thread::yield();
    pool.waitForThreads();
    for (const auto& error : errors)
        if (error)
            std::rethrow_exception(error);
}

/** Calls work(thread, begin, end) on shares of a range, unless waking threads would cost more than it saves. */
template <class Work>
void onShares(OpenMM::ThreadPool& pool, int size, Work work) {
    constexpr int WorthWaking = 16000;
    if (size < WorthWaking)
        return work(0, 0, size);
    auto boundary = [&](long long thread) { return static_cast<int>(thread * size / pool.getNumThreads()); };
    onThreads(pool, [&](int thread) { work(thread, boundary(thread), boundary(thread + 1)); });
}

}  // namespace Gala
