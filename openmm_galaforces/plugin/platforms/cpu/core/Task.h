#pragma once

#include "Box.h"
#include "loops/Loops.h"

#include <algorithm>
#include <cstdlib>
#include <memory>

namespace Gala {

/** Zeroed memory that takes up room only where it is written, as most of a thread's buffer never is. */
template <class Item>
class SparseArray {
public:
    explicit SparseArray(size_t size) : items(static_cast<Item*>(std::calloc(size + 1, sizeof(Item))), &std::free) {
        if (!items)
            throw std::bad_alloc();
    }
    Item* data() const { return items.get(); }

private:
    std::unique_ptr<Item, void (*)(void*)> items;
};

/** The forces that one share adds up in double precision.  Only the blocks that it touches are summed. */
class alignas(64) ShareForces {
public:
    static constexpr int BlockSize = 128;

    explicit ShareForces(int numParticles)
        : touched(numParticles / BlockSize + 1), forces(touched.size() * BlockSize) {}

    void clear() { std::fill(touched.begin(), touched.end(), false); }
    void touch(int block) {
        if (!touched[block])
            std::fill_n(data() + static_cast<size_t>(block) * BlockSize, BlockSize, Vec3());
        touched[block] = true;
    }
    void touchAll(const int* particles, int count) {
        for (int k = 0; k < count; k++)
            if (const unsigned block = static_cast<unsigned>(particles[k]) / BlockSize; !touched[block])
                touch(static_cast<int>(block));
    }
    bool hasTouched(int block) const { return touched[block]; }
    void add(int particle, const Vec3& force) {
        touch(particle / BlockSize);
        data()[particle] += force;
    }
    Vec3* data() const { return forces.data(); }

private:
    std::vector<char> touched;
    SparseArray<Vec3> forces;
};

/** The virial is xx, xy, xz, yy, yz, zz, where xy is the sum of force x times arm y. */
struct Tally {
    double energy = 0, virial[6] = {};

    Tally& operator+=(const Tally& other) {
        energy += other.energy;
        for (int k = 0; k < 6; k++)
            virial[k] += other.virial[k];
        return *this;
    }
    void addVirial(const Vec3& arm, const Vec3& force) {
        for (int a = 0, k = 0; a < 3; a++)
            for (int b = a; b < 3; b++)
                virial[k++] += force[a] * arm[b];
    }
    /** Of an energy that goes as one over the volume. */
    static Tally ofDensity(double energy) { return {energy, {energy, 0, 0, energy, 0, energy}}; }
};

struct Evaluation {
    const std::vector<Vec3>& positions;
    Box box;
    long long step;
    /** The virial is never asked of a task without the forces. */
    Outputs wanted;

    Box boxIf(bool periodic) const { return {box.a, box.b, box.c, periodic}; }
};

/** One force's part in an evaluation.  The engine takes all of them through each phase together. */
class Task {
public:
    virtual ~Task() = default;
    /** On the calling thread, which may use the pool.  Returns whatever belongs to no share. */
    virtual Tally prepare(const Evaluation& evaluation) = 0;
    virtual Tally compute(const Evaluation& evaluation, int share, ShareForces& forces) = 0;
    /** Whether `prepare` throws for any position that is NaN or too large. */
    virtual bool locatesEveryParticle() const { return false; }

    /** For a task with buffers of its own: a phase to sum them in, and their sum for a range of particles. */
    virtual bool needsCombining() const { return false; }
    virtual void combine(int) {}
    virtual void addTo(Vec3*, int, int) const {}
};

}  // namespace Gala
