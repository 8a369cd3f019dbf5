#pragma once

#include "Strain.h"
#include "openmm/common/ComputeArray.h"
#include "openmm/common/ComputeContext.h"

#include <functional>

namespace Gala {

/**
 * Makes OpenMM's pair kernel and its bonded kernel sum the virial of the forces that they compute.
 *
 * They do so only in an evaluation that includes a spare force group.  OpenMM compiles a pair kernel for each set of
 * groups, so that of a plain step holds none of this code.  Each thread adds to a tensor of its own.
 */
class DeviceVirial {
public:
    /** What a force tells OpenMM's pair kernel, and what must be the same for all in a group. */
    struct PairRange {
        bool hasCutoff, isPeriodic;
        double cutoff;
        int group;
    };
    /** Puts a force into OpenMM's kernels. */
    using Addition = std::function<void()>;
    /** From the number of a term's members to code that adds the term's virial to the tensor `galaSums`. */
    using TermSource = std::function<std::string(int numMembers)>;

    DeviceVirial(OpenMM::ComputeContext& cc, int spareGroup) : cc(cc), spareGroup(spareGroup) {}

    void countPairs(const PairRange& range, const Addition& add);
    /** For a pair force that does not act along its pairs alone: its code may add the rest to `galaVirial`. */
    std::string ifWanted(const std::string& code) const;
    void countTerms(const TermSource& source, const Addition& add);
    /** For terms that depend only on the arms from each member to the next. */
    void countChains(bool isPeriodic, const Addition& add);

    /** Before each evaluation.  Returns the groups that OpenMM's kernels must be given. */
    int begin(int groups, bool wantsVirial);
    bool isSumming() const { return isWanted; }
    /** A tensor for each thread that a kernel can have.  Other kernels may add to it too. */
    OpenMM::ArrayInterface& getSums() { return sums; }
    Tensor total();

private:
    void createKernels();

    OpenMM::ComputeContext& cc;
    const int spareGroup;
    OpenMM::ComputeArray sums, blockTotals, totals;
    OpenMM::ComputeKernel sumThreads, sumBlocks;
    std::string bondedArgument;
    int numPairForces = 0;
    bool isWanted = false;
};

}  // namespace Gala
