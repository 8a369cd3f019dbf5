#pragma once

// Energies that are written once for every platform.  On our CPU kernels one is a task of the engine, and on a GPU a
// DeviceTerm computes it from the same formulas.  Elsewhere OpenMM hands it the positions and takes its forces.

#include "Answer.h"
#include "Lambdas.h"
#include "ShareForces.h"
#include "Witness.h"
#include "openmm/internal/ContextImpl.h"

#include <functional>
#include <memory>

namespace Gala {

/** Other lambdas, and what the energy at each has beyond the straight line of its slopes. */
struct Curvature {
    const std::vector<Lambdas>& states;
    std::vector<double> energies;
};

/** Whatever runs the partitions of a term.  The sums depend on their count alone. */
struct Threads {
    using Work = std::function<void(int partition)>;

    int count = 1;
    std::function<void(const Work&)> run = [](const Work& work) { work(0); };
};

/** The state at which a term is evaluated. */
struct Instant {
    OpenMM::ContextImpl& context;
    const std::vector<Vec3>& positions;
    Box box;
    double time;
    long long step;
    Lambdas lambdas;
    bool wantsVirial;
    const Threads& threads;
    /** Only to look: the term must change no parameter of the Context. */
    bool isInspection = false;
    /** The partition's own.  If it is given, a term that is not linear in the lambdas adds to it. */
    Curvature* curvature = nullptr;
};

/** One thread's part of the work, and where its forces go. */
struct Partition {
    int begin(size_t size) const { return static_cast<int>(size * index / count); }
    int end(size_t size) const { return static_cast<int>(size * (index + 1) / count); }
    void addForce(int particle, const Vec3& force) const {
        if (forces != nullptr)
            forces->add(particle, force);
    }

    int index = 0, count = 1;
    /** Without them, the forces are dropped. */
    ShareForces* forces = nullptr;
    Witness* witness = nullptr;
};

/** The reciprocal part of an Ewald sum, without the self energy. */
class MeshSum {
public:
    struct Settings {
        std::vector<double> charges;
        double alpha;
        std::array<int, 3> size;
    };
    using Factory = std::function<std::unique_ptr<MeshSum>(const Settings&)>;

    static std::unique_ptr<MeshSum> createReference(const Settings& settings);
    virtual ~MeshSum() = default;
    /** Adds to the forces. */
    virtual Tally evaluate(const Instant& instant, std::vector<Vec3>& forces) = 0;
};

class HostTerm {
public:
    virtual ~HostTerm() = default;

    virtual std::map<std::string, double> defaultParameters() const { return {}; }
    /** Whether `compute` tells a witness of all its pairs. */
    virtual bool reports() const { return false; }
    virtual void createMeshes(const MeshSum::Factory&) {}

    /** On one thread, before any partition is computed. */
    virtual Tally prepare(const Instant& instant) = 0;
    virtual Tally compute(const Instant& instant, const Partition& partition) const = 0;

    /** After `prepare`: the numbers that only this kind of term has. */
    virtual Answer details() const { return {}; }
};

std::unique_ptr<HostTerm> createPulling(const Definition& definition, const OpenMM::System& system);
std::unique_ptr<HostTerm> createDecoupling(const Definition& definition, const OpenMM::System& system);
std::unique_ptr<HostTerm> createWalls(const Definition& definition, const OpenMM::System& system);
std::unique_ptr<HostTerm> createElectricField(const Definition& definition, const OpenMM::System& system);

}  // namespace Gala
