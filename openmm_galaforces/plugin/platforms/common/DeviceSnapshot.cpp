#include "DeviceSnapshot.h"

#include "GpuPlatform.h"
#include "KernelSources.h"
#include "openmm/common/ContextSelector.h"

using namespace OpenMM;

namespace Gala {

bool DeviceSnapshot::reachesSpeed(double speed) {
    const ContextSelector selector(cc);
    if (!countFast) {
        numFast.initialize<long long>(cc, 1, "galaNumFast");
        countFast = cc.compileProgram(KernelSources::speeds, {{"NUM_ATOMS", std::to_string(cc.getNumAtoms())}})
                        ->createKernel("countFast");
        countFast->addArg(cc.getVelm());
        countFast->addArg(numFast);
        countFast->addArg();
    }
    cc.clearBuffer(numFast);
    countFast->setArg(2, static_cast<float>(speed));
    countFast->execute(cc.getNumAtoms());
    long long count = 0;
    numFast.download(&count);
    return count > 0;
}

std::vector<ArrayInterface*> DeviceSnapshot::otherArrays() const {
    if (cc.getUseMixedPrecision())
        return {&cc.getVelm(), &cc.getPosqCorrection()};
    return {&cc.getVelm()};
}

void DeviceSnapshot::keep() {
    const ContextSelector selector(cc);
    if (!positions)
        positions.emplace(cc);
    positions->keep();
    size_t index = 0;
    for (const ArrayInterface* array : otherArrays()) {
        if (index == copies.size())
            copies.emplace_back().initialize(cc, array->getSize(), array->getElementSize(), "galaSnapshot");
        array->copyTo(copies[index++]);
    }
    order = cc.getAtomIndex();
    cellOffsets = cc.getPosCellOffsets();
    cc.getPeriodicBoxVectors(box[0], box[1], box[2]);
    time = cc.getTime();
    step = cc.getStepCount();
    stepsSinceReorder = cc.getStepsSinceReorder();
}

void DeviceSnapshot::restore() {
    if (!positions)
        throw OpenMMException("No state has been kept on the device");
    const ContextSelector selector(cc);
    positions->restore();
    size_t index = 0;
    for (ArrayInterface* array : otherArrays())
        copies[index++].copyTo(*array);
    cc.setPosCellOffsets(cellOffsets);
    cc.setAtomIndex(order);
    cc.setPeriodicBoxVectors(box[0], box[1], box[2]);
    requestNewPairList(cc);
    cc.setTime(time);
    cc.setStepCount(step);
    cc.setStepsSinceReorder(stepsSinceReorder);
}

}  // namespace Gala
