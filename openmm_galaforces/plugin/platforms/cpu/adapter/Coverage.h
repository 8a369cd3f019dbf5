#pragma once

#include "openmm/System.h"

#include <map>
#include <string>

namespace Gala {

/** Which forces of a System run on OpenMM's kernels, and why. */
class Coverage {
public:
    /** What else an evaluation holds, and so what it must be begun and ended with. */
    enum class Company { None, ReferenceKernels, CpuKernels };

    /** Every force that has an energy is left to OpenMM until a kernel of ours claims it. */
    explicit Coverage(const OpenMM::System& system);

    void claim(const OpenMM::Force& force) { left.erase(&force); }
    void decline(const OpenMM::Force& force, const std::string& reason);
    /** Empty for a force that is ours. */
    std::string whyLeft(const OpenMM::Force& force) const;
    Company company() const;

private:
    struct Stranger {
        std::string reason;
        bool needsCpuArrays;
    };

    std::map<const OpenMM::Force*, Stranger> left;
};

}  // namespace Gala
