#pragma once

#include "openmm/serialization/SerializationNode.h"

#include <typeinfo>

namespace Gala {

/** What OpenMM writes of a class when it serializes it: the format's version, and names with spaces between them. */
struct Options {
    int version;
    const char* names;
};

/** Throws Unsupported if the node has a later version, or a property or a child that is not among the names. */
void requireOnly(const Options& known, const OpenMM::SerializationNode& node);

/**
 * Throws Unsupported unless our kernel for a class of force or integrator was written with all of its
 * options in view.  An option that a later OpenMM adds would otherwise be ignored in silence.
 */
void requireKnownOptions(const std::type_info& type);

}  // namespace Gala
