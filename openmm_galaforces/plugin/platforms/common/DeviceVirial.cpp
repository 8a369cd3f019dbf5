#include "DeviceVirial.h"

#include "ForceKinds.h"
#include "GpuPlatform.h"
#include "KernelSources.h"

#include <algorithm>

using namespace OpenMM;

namespace Gala {

namespace {

constexpr int BlockSize = 64;

// The code of each bonded force is private until it is compiled, but an explicit instantiation may name any member.
std::vector<std::string>& sourcesOf(BondedUtilities& bonded);
std::vector<std::vector<std::vector<int>>>& membersOf(BondedUtilities& bonded);

template <auto Sources, auto Members>
struct BondedAccess {
    friend std::vector<std::string>& sourcesOf(BondedUtilities& bonded) { return bonded.*Sources; }
    friend std::vector<std::vector<std::vector<int>>>& membersOf(BondedUtilities& bonded) { return bonded.*Members; }
};
template struct BondedAccess<&BondedUtilities::forceSource, &BondedUtilities::forceAtoms>;

std::string numbered(const std::string& name, int count) {
    std::string list;
    for (int i = 1; i <= count; i++)
        list += (i > 1 ? ", " : "") + name + std::to_string(i);
    return list;
}

}  // namespace

std::string DeviceVirial::ifWanted(const std::string& code) const {
    // OpenMM defines the cutoff of each group that a kernel is compiled for.
    return "\n#ifdef CUTOFF_" + std::to_string(spareGroup) + "\n" + code + "\n#endif\n";
}

void DeviceVirial::countPairs(const PairRange& range, const Addition& add) {
    NonbondedUtilities& pairs = cc.getNonbondedUtilities();
    if (numPairForces == 0) {
        const std::string start = ifWanted("real galaVirial[6] = {0, 0, 0, 0, 0, 0};");
        const std::string end = ifWanted("for (int k = 0; k < 6; k++) galaSums[6*GLOBAL_ID+k] += galaVirial[k];");
        pairs.addArgument(ComputeParameterInfo(sums, "galaSums", "mixed", 1, false));
        pairs.setKernelSource(
            KernelSources::tensors +
            cc.replaceStrings(pairKernelSource(cc), {{"INIT_DERIVATIVES", start + "INIT_DERIVATIVES"},
                                                     {"SAVE_DERIVATIVES", end + "SAVE_DERIVATIVES"}}));
    }
    const auto append = [&](const std::string& code) {
        pairs.addInteraction(range.hasCutoff, range.isPeriodic, false, range.cutoff, {}, ifWanted(code), range.group,
                             false, true);
    };
    // All forces add to one dEdR, which times `delta` is the force on the second particle.
    const std::string before = "galaSlopeBefore" + std::to_string(numPairForces++);
    append("const real " + before + " = dEdR;");
    add();
    append("{const real3 galaPull = make_real3(delta.x, delta.y, delta.z)*(interactionScale*(dEdR-" + before +
           "));\nADD_OUTER(galaVirial, galaPull, delta)}");
}

void DeviceVirial::countTerms(const TermSource& source, const Addition& add) {
    BondedUtilities& bonded = cc.getBondedUtilities();
    const size_t first = sourcesOf(bonded).size();
    add();
    for (size_t i = first; i < sourcesOf(bonded).size(); i++) {
        if (bondedArgument.empty()) {
            bondedArgument = bonded.addArgument(sums, "mixed");
            bonded.addPrefixCode(std::string("\n") + KernelSources::tensors);
        }
        sourcesOf(bonded)[i] += "\nif ((groups>>" + std::to_string(spareGroup) +
                                ")&1) {\nGLOBAL mixed* galaSums = " + bondedArgument + "+6*GLOBAL_ID;\n" +
                                source(static_cast<int>(membersOf(bonded)[i][0].size())) + "}\n";
    }
}

void DeviceVirial::countChains(bool isPeriodic, const Addition& add) {
    const auto source = [&](int numMembers) {
        return cc.replaceStrings(KernelSources::termVirial, {{"POSITIONS", numbered("pos", numMembers)},
                                                             {"FORCES", numbered("force", numMembers)},
                                                             {"NUM_MEMBERS", std::to_string(numMembers)},
                                                             {"IS_PERIODIC", isPeriodic ? "1" : "0"}});
    };
    countTerms(source, add);
}

int DeviceVirial::begin(int groups, bool wantsVirial) {
    if (!sums.isInitialized()) {  // OpenMM's own sum for each thread does not exist any earlier
        const ArrayInterface& energies = cc.getEnergyBuffer();
        sums.initialize(cc, 6 * energies.getSize(), energies.getElementSize(), "galaVirialSums");
    }
    isWanted = wantsVirial;
    if (isWanted)
        cc.clearBuffer(sums);
    if (spareGroup == 0)
        return groups;
    return isWanted ? groups | bitOf(spareGroup) : groups & ~bitOf(spareGroup);
}

void DeviceVirial::createKernels() {
    const int numThreads = static_cast<int>(sums.getSize() / 6);
    const int numBlocks = std::clamp(numThreads / BlockSize, 1, cc.getNumThreadBlocks());
    blockTotals.initialize(cc, 6 * static_cast<size_t>(numBlocks), sums.getElementSize(), "galaBlockVirials");
    totals.initialize(cc, 6, sums.getElementSize(), "galaVirial");
    const ComputeProgram program =
        cc.compileProgram(KernelSources::virialSums, {{"BLOCK_SIZE", std::to_string(BlockSize)}});
    const auto create = [&](ComputeArray& tensors, int count, ComputeArray& results) {
        ComputeKernel kernel = program->createKernel("sumTensors");
        kernel->addArg(tensors);
        kernel->addArg(count);
        kernel->addArg(results);
        return kernel;
    };
    sumThreads = create(sums, numThreads, blockTotals);
    sumBlocks = create(blockTotals, numBlocks, totals);
}

Tensor DeviceVirial::total() {
    if (!sumBlocks)
        createKernels();
    sumThreads->execute(static_cast<int>(blockTotals.getSize() / 6) * BlockSize, BlockSize);
    sumBlocks->execute(BlockSize, BlockSize);
    std::vector<double> entries;
    totals.download(entries, true);
    Tensor result;
    std::copy(entries.begin(), entries.end(), result.entries);
    return result;
}

}  // namespace Gala
