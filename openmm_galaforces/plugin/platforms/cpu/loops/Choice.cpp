#include "Choice.h"

#include "openmm/OpenMMException.h"

#include <cstdlib>

namespace Gala {

std::vector<const VectorLoops*> usableVectorLoops() {
    std::vector<const VectorLoops*> usable;
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"))
        usable.push_back(&Avx512::loops);
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        usable.push_back(&Avx2::loops);
#elif defined(__aarch64__)
    usable.push_back(&Neon::loops);
#endif
    usable.push_back(&Portable::loops);
    return usable;
}

const VectorLoops& chooseVectorLoops() {
    const std::vector<const VectorLoops*> usable = usableVectorLoops();
    const char* wanted = std::getenv("OPENMM_GALAFORCES_SIMD");
    if (wanted == nullptr || *wanted == '\0')
        return *usable.front();
    std::string names;
    for (const VectorLoops* loops : usable) {
        if (std::string(wanted) == loops->name)
            return *loops;
        names += std::string(names.empty() ? "" : ", ") + loops->name;
    }
    throw OpenMM::OpenMMException("OPENMM_GALAFORCES_SIMD is '" + std::string(wanted) + "', but this processor offers " + names);
}

}  // namespace Gala
