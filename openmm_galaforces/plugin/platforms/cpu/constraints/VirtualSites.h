#pragma once

#include "SiteRecipe.h"
#include "core/Pool.h"
#include "core/Task.h"
#include "openmm/System.h"

#include <array>

namespace Gala {

/** Places virtual sites and hands their forces on.  Sites that have a particle in common fall to one share. */
class VirtualSites {
public:
    /** Null if the System has a kind of site that is left to OpenMM. */
    static std::unique_ptr<VirtualSites> create(const OpenMM::System& system, Pool& pool);

    void place(std::vector<Vec3>& positions) const;
    /** As in OpenMM, a site keeps its own force. */
    void spreadForces(const std::vector<Vec3>& positions, std::vector<Vec3>& forces) const;
    /** What the virial gains because the forces on sites, once spread, act at their parents. */
    Tally virialOfSpreading(const std::vector<Vec3>& positions, const std::vector<Vec3>& forces) const;
    /** Each parent gets its part of the force along the line from the site. */
    void report(const std::vector<Vec3>& positions, const Vec3* forces, Witness& witness) const;

private:
    using Site = SiteRecipe;
    using Parent = Site::Parent;
    using Offset = Site::Offset;
    struct Sums;
    static constexpr size_t MostParents = 4;
    /** One site, or several in a row that are means of the same few parents, as the members of a rigid body are. */
    struct Row {
        int begin, end;
        bool hasMeans;
        /** The first fills up the rest, with no weight. */
        std::array<int, MostParents> parents;
    };
    struct Mean {
        int particle;
        std::array<double, MostParents> weights;
    };

    explicit VirtualSites(Pool& pool) : pool(pool) {}
    void addToRows(int index);
    static Vec3 placeOf(const Site& site, const std::vector<Vec3>& positions);
    template <class Receive>
    static void spread(const Site& site, const std::vector<Vec3>& positions, Vec3 force, Receive receive);
    template <class Work>
    void onShares(Work work) const;

    Pool& pool;
    std::vector<Site> sites;  // each after those that it is built on
    std::vector<Mean> means;  // beside them
    std::vector<Row> rows;
    std::vector<int> boundaries;  // among the rows
};

}  // namespace Gala
