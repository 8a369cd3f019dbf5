// Fills and reads OpenMM's own Systems and forces from whole arrays.  Python takes a microsecond or more for each row.

#include "Attempt.h"
#include "CopiedSite.h"
#include "openmm/Context.h"
#include "openmm/CustomAngleForce.h"
#include "openmm/CustomBondForce.h"
#include "openmm/CustomCompoundBondForce.h"
#include "openmm/CustomExternalForce.h"
#include "openmm/CustomNonbondedForce.h"
#include "openmm/CustomTorsionForce.h"
#include "openmm/HarmonicAngleForce.h"
#include "openmm/HarmonicBondForce.h"
#include "openmm/NonbondedForce.h"
#include "openmm/OpenMMException.h"
#include "openmm/RBTorsionForce.h"
#include "openmm/System.h"
#include "openmm/reference/ReferenceVirtualSites.h"

#include <algorithm>
#include <array>
#include <functional>
#include <ostream>

using namespace Gala;
using namespace OpenMM;

namespace {

using Members = const std::vector<int>&;
using Values = const std::vector<double>&;
using Adder = std::function<void(Members, Values)>;

Adder nonbondedAdder(Force* force) {
    if (auto* f = dynamic_cast<CustomNonbondedForce*>(force))
        return [f](Members m, Values v) { m.empty() ? f->addParticle(v) : f->addExclusion(m.at(0), m.at(1)); };
    if (auto* f = dynamic_cast<NonbondedForce*>(force))
        return [f](Members m, Values v) {
            m.empty() ? f->addParticle(v.at(0), v.at(1), v.at(2))
                      : f->addException(m.at(0), m.at(1), v.at(0), v.at(1), v.at(2));
        };
    throw OpenMMException("Rows cannot be added to a force of this class");
}

Adder adderFor(Force* force) {
    if (auto* f = dynamic_cast<HarmonicBondForce*>(force))
        return [f](Members m, Values v) { f->addBond(m.at(0), m.at(1), v.at(0), v.at(1)); };
    if (auto* f = dynamic_cast<HarmonicAngleForce*>(force))
        return [f](Members m, Values v) { f->addAngle(m.at(0), m.at(1), m.at(2), v.at(0), v.at(1)); };
    if (auto* f = dynamic_cast<RBTorsionForce*>(force))
        return [f](Members m, Values v) {
            f->addTorsion(m.at(0), m.at(1), m.at(2), m.at(3), v.at(0), v.at(1), v.at(2), v.at(3), v.at(4), v.at(5));
        };
    if (auto* f = dynamic_cast<CustomExternalForce*>(force))
        return [f](Members m, Values v) { f->addParticle(m.at(0), v); };
    if (auto* f = dynamic_cast<CustomBondForce*>(force))
        return [f](Members m, Values v) { f->addBond(m.at(0), m.at(1), v); };
    if (auto* f = dynamic_cast<CustomAngleForce*>(force))
        return [f](Members m, Values v) { f->addAngle(m.at(0), m.at(1), m.at(2), v); };
    if (auto* f = dynamic_cast<CustomTorsionForce*>(force))
        return [f](Members m, Values v) { f->addTorsion(m.at(0), m.at(1), m.at(2), m.at(3), v); };
    if (auto* f = dynamic_cast<CustomCompoundBondForce*>(force))
        return [f](Members m, Values v) { f->addBond(m, v); };
    return nonbondedAdder(force);
}

using Receiver = void (*)(const char*, int);

/** Hands on what is written, and keeps none of it. */
class Forwarding : public std::streambuf {
public:
    explicit Forwarding(Receiver receive) : receive(receive) {}

    std::streamsize total = 0;

private:
    std::streamsize xsputn(const char* data, std::streamsize size) override {
        constexpr std::streamsize Piece = 1 << 20;
        for (std::streamsize done = 0; done < size; done += Piece)
            receive(data + done, static_cast<int>(std::min(Piece, size - done)));
        total += size;
        return size;
    }
    int_type overflow(int_type value) override {
        const char letter = traits_type::to_char_type(value);
        if (value != traits_type::eof())
            xsputn(&letter, 1);
        return traits_type::not_eof(value);
    }

    Receiver receive;
};

System& systemAt(void* address) { return *static_cast<System*>(address); }

}  // namespace

extern "C" {

/** A row of a nonbonded force is a particle if it has no members, and else an exclusion or an exception. */
const char* galaAddRows(void* force, int count, int numMembers, const int* members, int numValues,
                        const double* values) {
    return attempt([&] {
        const Adder add = adderFor(static_cast<Force*>(force));
        std::vector<int> someMembers;
        std::vector<double> someValues;
        for (int row = 0; row < count; row++, members += numMembers, values += numValues) {
            someMembers.assign(members, members + numMembers);
            someValues.assign(values, values + numValues);
            add(someMembers, someValues);
        }
    });
}

const char* galaAddMasses(void* system, int count, const double* masses) {
    return attempt([&] {
        for (int i = 0; i < count; i++)
            systemAt(system).addParticle(masses[i]);
    });
}

const char* galaAddConstraints(void* system, int count, const int* ends, const double* lengths) {
    return attempt([&] {
        for (int k = 0; k < count; k++, ends += 2)
            systemAt(system).addConstraint(ends[0], ends[1], lengths[k]);
    });
}

/** A copy of each site for each shift, which is added to the site and to its parents. */
const char* galaRepeatSites(void* source, void* target, int numSites, const int* sites, int numShifts,
                            const int* shifts) {
    return attempt([&] {
        for (int copy = 0; copy < numShifts; copy++)
            for (int k = 0; k < numSites; k++)
                systemAt(target).setVirtualSite(sites[k] + shifts[copy],
                                                copyOfSite(systemAt(source).getVirtualSite(sites[k]), shifts[copy]));
    });
}

/** As a Context on the Reference platform would, which takes several copies of all positions. */
const char* galaPlaceSites(void* system, const double* box, int count, double* positions) {
    return attempt([&] {
        if (count != systemAt(system).getNumParticles())
            throw OpenMMException("The number of positions is not that of the System's particles");
        const auto vectorAt = [](const double* rows, size_t k) {
            return Vec3(rows[3 * k], rows[3 * k + 1], rows[3 * k + 2]);
        };
        const std::array<Vec3, 3> vectors{vectorAt(box, 0), vectorAt(box, 1), vectorAt(box, 2)};
        std::vector<Vec3> placed(count);
        for (int i = 0; i < count; i++)
            placed[i] = vectorAt(positions, i);
        ReferenceVirtualSites(systemAt(system)).computePositions(systemAt(system), placed, vectors.data());
        for (const Vec3& each : placed)
            for (int axis = 0; axis < 3; axis++)
                *positions++ = each[axis];
    });
}

const char* galaGetMasses(void* system, double* masses) {
    return attempt([&] {
        for (int i = 0; i < systemAt(system).getNumParticles(); i++)
            masses[i] = systemAt(system).getParticleMass(i);
    });
}

/** Writes 1 for each virtual site. */
const char* galaFindSites(void* system, double* flags) {
    return attempt([&] {
        for (int i = 0; i < systemAt(system).getNumParticles(); i++)
            flags[i] = systemAt(system).isVirtualSite(i) ? 1 : 0;
    });
}

/** Writes the two ends and the length of each. */
const char* galaGetConstraints(void* system, double* rows) {
    return attempt([&] {
        for (int k = 0, first = 0, second = 0; k < systemAt(system).getNumConstraints(); k++, rows += 3) {
            systemAt(system).getConstraintParameters(k, first, second, rows[2]);
            rows[0] = first;
            rows[1] = second;
        }
    });
}

/** Gives the checkpoint in pieces, and writes the sum of their sizes. */
const char* galaCheckpoint(void* context, Receiver receive, double* size) {
    return attempt([&] {
        Forwarding pieces(receive);
        std::ostream stream(&pieces);
        static_cast<Context*>(context)->createCheckpoint(stream);
        *size = static_cast<double>(pieces.total);
    });
}

}  // extern "C"
