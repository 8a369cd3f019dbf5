#pragma once

#include "Strain.h"
#include "lepton/ParsedExpression.h"
#include "openmm/CustomVolumeForce.h"
#include "openmm/internal/ContextImpl.h"

namespace Gala {

/** The virial of a CustomVolumeForce: minus the slope of its energy by a strain, or the pressure that it declares. */
class VolumeVirial {
public:
    explicit VolumeVirial(const OpenMM::CustomVolumeForce& force);

    /** Zero if the force is in none of the groups. */
    Tensor evaluate(OpenMM::ContextImpl& context, int groups) const;

private:
    int group;
    /** By the name of the volume, and of each entry of the box. */
    std::map<std::string, Lepton::ParsedExpression> slopes;
};

}  // namespace Gala
