#pragma once

// Positions and forces change cores twice in a step.  Asking for many lines at once hides most of that wait.

#include <cstddef>

namespace Gala {

/** How many items ahead a loop that gathers them asks. */
constexpr int PrefetchDistance = 256;

static inline __attribute__((always_inline)) void prefetchToRead(const void* begin, size_t bytes) {
    for (size_t line = 0; line < bytes; line += 64)
        __builtin_prefetch(static_cast<const char*>(begin) + line);
}

static inline __attribute__((always_inline)) void prefetchToWrite(const void* begin, size_t bytes) {
    for (const char* line = static_cast<const char*>(begin); line < static_cast<const char*>(begin) + bytes; line += 64)
#ifdef __x86_64__
        asm volatile("prefetchw %0" : : "m"(*line));
#else
        __builtin_prefetch(line, 1);
#endif
}

// A record may begin anywhere in a line, and so end in one more.

static inline __attribute__((always_inline)) void prefetchRecordToRead(const void* begin, size_t bytes) {
    prefetchToRead(begin, bytes);
    prefetchToRead(static_cast<const char*>(begin) + bytes - 1, 1);
}

static inline __attribute__((always_inline)) void prefetchRecordToWrite(const void* begin, size_t bytes) {
    prefetchToWrite(begin, bytes);
    prefetchToWrite(static_cast<const char*>(begin) + bytes - 1, 1);
}

}  // namespace Gala
