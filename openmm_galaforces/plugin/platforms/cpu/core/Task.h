#pragma once

#include "Box.h"
#include "ShareForces.h"
#include "Tally.h"
#include "Witness.h"
#include "loops/Loops.h"

namespace Gala {

struct Evaluation {
    const std::vector<Vec3>& positions;
    Box box;
    long long step;
    /** The virial is never asked of a task without the forces. */
    Outputs wanted;

    Box boxIf(bool periodic) const { return {box.a, box.b, box.c, periodic}; }
};

/** One of the equal parts of a share's work. */
struct Slice {
    int index = 0, count = 1;
};

/** One force's part in an evaluation.  The engine takes all of them through each phase together. */
class Task {
public:
    /** Two parts of a force's energy that are also measured on their own. */
    enum Part { PairsOfTypes, EwaldMesh, Rest };

    virtual ~Task() = default;
    virtual Part partOfEnergy() const { return Rest; }
    /** On the calling thread, which may use the pool.  Returns whatever belongs to no share. */
    virtual Tally prepare(const Evaluation& evaluation) = 0;
    virtual Tally compute(const Evaluation& evaluation, int share, ShareForces& forces) = 0;
    /** In place of `compute`, so that tasks can take turns on particles that are in the cache.  Slices come in order. */
    virtual Tally computeSlice(const Evaluation& evaluation, int share, Slice slice, ShareForces& forces) {
        return slice.index == 0 ? compute(evaluation, share, forces) : Tally{};
    }
    /** After `prepare`, and in place of `compute`.  Bonded terms need to report only if the virial is wanted. */
    virtual void report(const Evaluation&, int /*share*/, Witness&) {}
    virtual bool reports() const { return false; }
    /** Whether `prepare` throws for any position that is NaN or too large. */
    virtual bool locatesEveryParticle() const { return false; }

    /** For a task with buffers of its own: a phase to sum them in, and their sum for a range of particles. */
    virtual bool needsCombining() const { return false; }
    virtual void combine(int) {}
    virtual void addTo(Vec3*, int, int) const {}
};

}  // namespace Gala
