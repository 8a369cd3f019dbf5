#include "GalaOrientedForce.h"

#include "ModelForceImpl.h"

namespace Gala {

using OrientedImpl = ModelForceImpl<GalaOrientedForce, OrientedModel>;

void GalaOrientedForce::updateParametersInContext(OpenMM::Context& context) {
    dynamic_cast<OrientedImpl&>(getImplInContext(context)).updateParameters(getContextImpl(context));
}

OpenMM::ForceImpl* GalaOrientedForce::createImpl() const { return new OrientedImpl(*this); }

}  // namespace Gala
