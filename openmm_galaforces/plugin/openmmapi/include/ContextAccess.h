#pragma once

#include "openmm/Context.h"
#include "openmm/Platform.h"
#include "openmm/internal/ContextImpl.h"
#include "openmm/internal/ForceImpl.h"

#include <algorithm>
#include <stdexcept>

namespace Gala {

inline OpenMM::ContextImpl& implOf(OpenMM::Context& context) {
    /** A Context shows its inside only to the implementations of forces. */
    struct Key : OpenMM::ForceImpl {
        using ForceImpl::getContextImpl;

        void initialize(OpenMM::ContextImpl&) override {}
        const OpenMM::Force& getOwner() const override { throw std::logic_error("A key has no owner"); }
        double calcForcesAndEnergy(OpenMM::ContextImpl&, bool, bool, int) override { return 0; }
        std::map<std::string, double> getDefaultParameters() override { return {}; }
        std::vector<std::string> getKernelNames() override { return {}; }
    };
    return Key().getContextImpl(context);
}

/** Empty if the Context's platform has no such property. */
inline std::string propertyOf(OpenMM::ContextImpl& context, const std::string& name) {
    const std::vector<std::string>& names = context.getPlatform().getPropertyNames();
    const bool known = std::find(names.begin(), names.end(), name) != names.end();
    return known ? context.getPlatform().getPropertyValue(context.getOwner(), name) : "";
}

}  // namespace Gala
