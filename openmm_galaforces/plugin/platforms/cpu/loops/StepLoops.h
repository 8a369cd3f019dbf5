#pragma once

#include "SearchLoops.h"

namespace Gala {

/** A range of particles, as flat arrays with three numbers for each.  An inverse mass of zero holds one still. */
struct Motion {
    double *positions, *velocities;
    const double *forces, *inverseMasses;
    /** Only the noise needs these, and it is drawn in single precision. */
    const float* inverseRootMasses;
    size_t count;
};

struct Langevin {
    double damping, noise;
    RandomKey key;
    uint32_t stream;
};

using Kick = void(const Motion& motion, double time);
/** Kicks unless `kickTime` is zero, and then moves.  Friction and noise, if given, act halfway. */
using Drift = void(const Motion& motion, double kickTime, double time, const Langevin* langevin);

struct alignas(32) MovingPoint {
    double x, y, z, inverseMass;
};

/** The pairwise friction and noise of dissipative particle dynamics. */
struct FrictionJob {
    Metric metric;
    const Point* points;
    MovingPoint* velocities;
    const float* inverseMasses;
    /** By pair of types: the exponent of the damping at contact, and one over the cutoff. */
    const float *rates, *inverseCutoffs;
    int numTypes;
    float kT;
    RandomKey key;
};

/** Treats the pairs one after another.  The lists are padded, and `position` counts the random numbers used. */
using ExchangeMomentum = void(const FrictionJob& job, const uint32_t* firsts, const uint32_t* seconds, int count, uint32_t stream,
                              uint64_t& position);

}  // namespace Gala
