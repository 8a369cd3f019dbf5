// The settings and the trace, which the driver and the transforms share.
#pragma once
#include <fcntl.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <string>

namespace emulator {

inline std::string setting(const char* name, const char* usual = "") {
    const char* value = getenv(name);
    return value && *value ? value : usual;
}

inline bool runsKernels() {
    static const bool runs = setting("EMULATOR_RUN", "1") != "0";
    return runs;
}

/** Appends with one write, so that threads, processes and the user's marks do not tear each other's lines. */
inline void trace(const char* event, const std::string& detail) {
    static const int file = open(setting("EMULATOR_TRACE").c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
    if (file < 0)
        return;
    const std::string line = event + (" " + detail) + "\n";
    if (write(file, line.data(), line.size()) < 0)
        perror("cuda-emulator: the trace");
}

}  // namespace emulator
