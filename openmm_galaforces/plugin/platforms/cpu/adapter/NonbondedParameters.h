#pragma once

#include "NeighborForce.h"
#include "openmm/NonbondedForce.h"

#include <array>
#include <cstdint>

namespace Gala {

/** The numbers of a NonbondedForce's particles and exceptions, which global parameters may offset. */
class NonbondedParameters {
public:
    enum Field : uint8_t { Charge, Sigma, Epsilon };
    /** For an exception, the charge is the product of two. */
    using Row = std::array<double, 3>;

    struct Values {
        std::vector<Row> particles, exceptions;
    };

    NonbondedParameters() = default;
    explicit NonbondedParameters(const OpenMM::NonbondedForce& force);

    /** For these values of the `globals`. */
    Values at(const std::vector<double>& globalValues) const;

    /** Those that offset something, and their defaults. */
    std::vector<std::string> globals;
    std::vector<double> defaults;
    std::vector<NeighborForce::Exclusion> exceptionPairs;

private:
    struct Offset {
        size_t global;
        int index;
        Row scales;
    };

    size_t placeOf(const std::string& global, const OpenMM::NonbondedForce& force);

    Values base;
    std::vector<Offset> particleOffsets, exceptionOffsets;
};

}  // namespace Gala
