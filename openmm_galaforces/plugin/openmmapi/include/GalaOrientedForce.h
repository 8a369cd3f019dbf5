#pragma once

#include "Definition.h"
#include "NeighborForce.h"

namespace Gala {

/**
 * A pair force between particles that have axes, defined by a piece of XML that `terms/oriented.py` writes.
 *
 *     <Oriented numTypes numAxes>
 *       <Function energy/> ...                                    see OrientedFunction
 *       <TypePair type1 type2 function cutoff parameters/> ...    with type1 <= type2; other pairs do not interact
 *       <Particles centers types scalars numCarriers carriers weights/>    see OrientedModel::Member
 */
class GalaOrientedForce : public NeighborForce {
public:
    const OpenMM::SerializationNode& getNode() const { return node; }
    void setNode(const OpenMM::SerializationNode& value) { node = value; }
    Definition getDefinition() const { return Definition(node); }

    void updateParametersInContext(OpenMM::Context& context) override;

protected:
    OpenMM::ForceImpl* createImpl() const override;

private:
    OpenMM::SerializationNode node;
};

}  // namespace Gala
