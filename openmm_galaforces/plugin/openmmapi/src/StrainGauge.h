#pragma once

#include "BarostatKernel.h"
#include "CellRescaling.h"
#include "HostForceImpl.h"

#include <memory>

namespace Gala {

/**
 * Finds the virial of the forces that a barostat's kernel does not measure, from the energies of strained boxes.
 *
 * A pair that crosses its cutoff puts a step into that energy, which is no part of the virial.  In double precision
 * the strain can be so small that few do.  In single precision it cannot, so copies of the pair forces, in a Context
 * that can tell the two apart, show how much of the slope came from steps.
 */
class StrainGauge {
public:
    StrainGauge(OpenMM::ContextImpl& context, BarostatKernel& kernel);
    StrainGauge(const StrainGauge&) = delete;
    ~StrainGauge();

    /** Right only in its products with the directions of the modes. */
    Tensor virial(const std::vector<Mode>& modes);

private:
    class Copies;

    Tensor virialByStrain(const std::vector<Mode>& modes, int groups);

    OpenMM::ContextImpl& context;
    BarostatKernel& kernel;
    std::vector<const OpenMM::Force*> unmeasured, withCutoffs;
    /** These know their own virial, which for a field or an absolute reference is no slope of an energy. */
    std::vector<HostForceImpl*> hostTerms;
    std::unique_ptr<Copies> copies;
    int usesOfCopies = 0;
};

}  // namespace Gala
