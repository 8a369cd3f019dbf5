#pragma once

#include "openmm/common/ComputeContext.h"

#include <array>

namespace Gala {

constexpr int NumBoxArguments = 5;

/** Whether the type `mixed` is double. */
inline bool sumsInDouble(const OpenMM::ComputeContext& cc) {
    return cc.getUseDoublePrecision() || cc.getUseMixedPrecision();
}

/** Sets arguments in a row, each of the type double4 or float4. */
template <class Vectors>
void setVectors(const OpenMM::ComputeKernel& kernel, int first, const Vectors& vectors, bool inDouble) {
    for (const OpenMM::Vec3& v : vectors)
        if (inDouble)
            kernel->setArg(first++, OpenMM::mm_double4(v[0], v[1], v[2], 0));
        else
            kernel->setArg(first++, OpenMM::mm_float4(float(v[0]), float(v[1]), float(v[2]), 0));
}

/** Sets the first arguments to what OpenMM's macros for periodic images read. */
inline void setBoxArguments(const OpenMM::ComputeContext& cc, const OpenMM::ComputeKernel& kernel) {
    OpenMM::Vec3 a, b, c;
    cc.getPeriodicBoxVectors(a, b, c);
    const std::array<OpenMM::Vec3, NumBoxArguments> box{{{a[0], b[1], c[2]}, {1 / a[0], 1 / b[1], 1 / c[2]}, a, b, c}};
    setVectors(kernel, 0, box, cc.getUseDoublePrecision());
}

/** The columns of a linear map, less the identity, since single precision would round a small change away. */
template <class Map>
std::array<OpenMM::Vec3, 3> changeBy(Map map) {
    std::array<OpenMM::Vec3, 3> columns{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
    for (OpenMM::Vec3& axis : columns)
        axis = map(axis) - axis;
    return columns;
}

inline void addEmptyArguments(const OpenMM::ComputeKernel& kernel, int count) {
    for (int i = 0; i < count; i++)
        kernel->addArg();
}

}  // namespace Gala
