#pragma once

#include "Limits.h"
#include "core/Unsupported.h"
#include "openmm/System.h"

#include <map>
#include <string>

namespace Gala {

/** Which parts of a System run on OpenMM's kernels, and why. */
class Coverage {
public:
    /** What else an evaluation holds, and so what it must be begun and ended with. */
    enum class Company { None, ReferenceKernels, CpuKernels };

    /** Every force that has an energy is left to OpenMM until a kernel of ours claims it. */
    explicit Coverage(const OpenMM::System& system);

    /** Claims a force if our kernels cover its options and setUp() throws no Unsupported.  Else records why not. */
    template <class SetUp>
    bool claim(const OpenMM::Force& force, SetUp setUp) {
        try {
            if (const std::string reason = whyNotCovered(force); !reason.empty())
                throw Unsupported(reason);
            setUp();
            left.erase(&force);
            return true;
        } catch (const Unsupported& reason) {
            decline(force, reason.what());
            return false;
        }
    }

    /** Empty for a force that is ours. */
    std::string whyLeft(const OpenMM::Force& force) const;
    Company company() const;

    /** Why OpenMM's kernels run a part of the step that is no force, by the name of the part. */
    std::map<std::string, std::string> partsLeft;

private:
    struct Stranger {
        std::string reason;
        bool needsCpuArrays;
    };

    void decline(const OpenMM::Force& force, const std::string& reason);

    std::map<const OpenMM::Force*, Stranger> left;
};

}  // namespace Gala
