#include "VolumeVirial.h"

#include "BarostatKernel.h"
#include "Declarations.h"
#include "ForceKinds.h"
#include "lepton/Parser.h"

using namespace OpenMM;

namespace Gala {

VolumeVirial::VolumeVirial(const CustomVolumeForce& force) : group(force.getForceGroup()) {
    const std::string& text = force.getEnergyFunction();
    const Lepton::ParsedExpression energy =
        Lepton::Parser::parse(declares(text, TailPressure) ? pressureTwin(text) : text);
    for (const char* name : {"v", "ax", "bx", "by", "cx", "cy", "cz"})
        slopes[name] = energy.differentiate(name).optimize();
}

Tensor VolumeVirial::evaluate(ContextImpl& context, int groups) const {
    if (!isAmong(group, groups))
        return {};
    const Deformation::Box box = boxOf(context);
    const std::map<std::string, double> values = volumeVariables(context);
    Tensor virial = Tensor::isotropic(-values.at("v") * slopes.at("v").evaluate(values));
    for (int side = 0; side < 3; side++) {
        Vec3 slope;
        for (int axis = 0; axis <= side; axis++)
            slope[axis] = slopes.at({"abc"[side], "xyz"[axis]}).evaluate(values);
        virial = virial - Tensor::outer(slope, box[side]);
    }
    return virial;
}

}  // namespace Gala
