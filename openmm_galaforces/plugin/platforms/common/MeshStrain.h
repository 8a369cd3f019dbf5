#pragma once

#include "KeptPositions.h"
#include "Strain.h"

#include <functional>

namespace Gala {

/** Finds the virial of a mesh from its energies in strained boxes, with the positions staying on the device. */
class MeshStrain {
public:
    explicit MeshStrain(OpenMM::ComputeContext& cc);

    /** Right only in its products with the directions, no two of which have an entry in common. */
    Tensor virial(const std::vector<Tensor>& directions, const std::function<double()>& energy);

private:
    OpenMM::ComputeContext& cc;
    KeptPositions original;
    OpenMM::ComputeKernel kernel;
};

}  // namespace Gala
