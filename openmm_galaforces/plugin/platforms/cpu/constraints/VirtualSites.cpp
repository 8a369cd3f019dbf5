#include "VirtualSites.h"

#include "DisjointSets.h"

#include <algorithm>
#include <utility>

using namespace OpenMM;

namespace Gala {

namespace {

struct Direction {
    explicit Direction(const Vec3& vector) : scale(vector.dot(vector) > 0 ? 1 / length(vector) : 0), unit(vector * scale) {}
    /** From a force on the unit vector to one on the vector. */
    Vec3 passBack(const Vec3& force) const { return (force - unit * unit.dot(force)) * scale; }

    double scale;
    Vec3 unit;
};

}  // namespace

struct VirtualSites::Sums {
    Sums(const Site& site, const std::vector<Vec3>& positions) {
        for (const Parent& parent : site.parents) {
            origin += positions[parent.particle] * parent.origin;
            if (site.offset != Offset::None) {
                x += positions[parent.particle] * parent.x;
                y += positions[parent.particle] * parent.y;
            }
        }
    }
    Vec3 origin, x, y;
};

std::unique_ptr<VirtualSites> VirtualSites::create(const System& system, Pool& pool) {
    std::optional<std::vector<Site>> found = Site::findIn(system);
    if (!found)
        return nullptr;
    std::unique_ptr<VirtualSites> result(new VirtualSites(pool));
    std::vector<Site>& sites = result->sites = std::move(*found);
    DisjointSets families(system.getNumParticles());
    for (const Site& site : sites)
        for (const Parent& parent : site.parents)
            families.join(site.particle, parent.particle);
    auto key = [&](const Site& site) { return families.rootOf(site.particle); };
    std::stable_sort(sites.begin(), sites.end(), [&](const Site& a, const Site& b) { return key(a) < key(b); });
    const int count = static_cast<int>(sites.size());
    for (int index = 0; index < count; index++)
        result->addToRows(index);
    const std::vector<Row>& rows = result->rows;
    for (int share = 0; share <= pool.size(); share++) {
        int boundary = pool.boundary(count, share);
        while (boundary > 0 && boundary < count && key(sites[boundary]) == key(sites[boundary - 1]))
            boundary++;
        const auto first = std::partition_point(rows.begin(), rows.end(), [&](const Row& row) { return row.begin < boundary; });
        result->boundaries.push_back(static_cast<int>(first - rows.begin()));
    }
    return result;
}

void VirtualSites::addToRows(int index) {
    const Site& site = sites[index];
    Row row{index, index + 1, site.offset == Offset::None && site.parents.size() <= MostParents, {}};
    Mean& mean = means.emplace_back(Mean{site.particle, {}});
    row.parents.fill(site.parents[0].particle);
    for (size_t k = 0; k < site.parents.size() && row.hasMeans; k++) {
        row.parents[k] = site.parents[k].particle;
        mean.weights[k] = site.parents[k].origin;
    }
    if (row.hasMeans && !rows.empty() && rows.back().hasMeans && rows.back().parents == row.parents)
        rows.back().end++;
    else
        rows.push_back(row);
}

template <class Work>
void VirtualSites::onShares(Work work) const {
    constexpr int SiteCost = 8;  // in particles
    pool.split(SiteCost * static_cast<int>(sites.size()), [&](int share, int, int) { work(boundaries[share], boundaries[share + 1]); });
}

Vec3 VirtualSites::placeOf(const Site& site, const std::vector<Vec3>& positions) {
    Sums sums(site, positions);
    if (site.offset == Offset::CrossProduct) {
        sums.origin += sums.x.cross(sums.y) * site.local[2];
    } else if (site.offset == Offset::LocalFrame) {
        const Vec3 x = Direction(sums.x).unit, z = Direction(sums.x.cross(sums.y)).unit;
        sums.origin += x * site.local[0] + z.cross(x) * site.local[1] + z * site.local[2];
    }
    return sums.origin;
}

void VirtualSites::place(std::vector<Vec3>& positions) const {
    onShares([&](int begin, int end) {
        for (int index = begin; index < end; index++) {
            const Row row = rows[index];
            if (!row.hasMeans) {
                positions[sites[row.begin].particle] = placeOf(sites[row.begin], positions);
                continue;
            }
            const Vec3 a = positions[row.parents[0]], b = positions[row.parents[1]], c = positions[row.parents[2]], d = positions[row.parents[3]];
            for (int i = row.begin; i < row.end; i++) {
                const auto& [particle, w] = means[i];
                positions[particle] = a * w[0] + b * w[1] + c * w[2] + d * w[3];
            }
        }
    });
}

template <class Receive>
void VirtualSites::spread(const Site& site, const std::vector<Vec3>& positions, Vec3 force, Receive receive) {
    Vec3 onX, onY;
    if (site.offset != Offset::None) {
        const Sums sums(site, positions);
        Vec3 onNormal = force * site.local[2];
        if (site.offset == Offset::LocalFrame) {
            const Direction x(sums.x), z(sums.x.cross(sums.y));
            onX = x.passBack(force * site.local[0] + force.cross(z.unit) * site.local[1]);
            onNormal = z.passBack(onNormal + x.unit.cross(force) * site.local[1]);
        }
        onX += sums.y.cross(onNormal);
        onY = onNormal.cross(sums.x);
    }
    for (const Parent& parent : site.parents)
        receive(parent.particle, force * parent.origin + onX * parent.x + onY * parent.y);
}

void VirtualSites::spreadForces(const std::vector<Vec3>& positions, std::vector<Vec3>& forces) const {
    onShares([&](int begin, int end) {
        for (int index = end - 1; index >= begin; index--) {
            const Row row = rows[index];
            if (!row.hasMeans) {
                const Site& site = sites[row.begin];
                spread(site, positions, forces[site.particle], [&](int parent, const Vec3& force) { forces[parent] += force; });
                continue;
            }
            Vec3 sums[MostParents];
            for (int i = row.end - 1; i >= row.begin; i--)
                for (size_t k = 0; k < MostParents; k++)
                    sums[k] += forces[means[i].particle] * means[i].weights[k];
            for (size_t k = 0; k < MostParents; k++)
                forces[row.parents[k]] += sums[k];
        }
    });
}

Tally VirtualSites::virialOfSpreading(const std::vector<Vec3>& positions, const std::vector<Vec3>& forces) const {
    Tally tally;
    for (const Site& site : sites)
        if (site.offset != Offset::None)  // a mean adds nothing, and its parents may lie across the box
            spread(site, positions, forces[site.particle],
                   [&](int parent, const Vec3& force) { tally.addVirial(positions[parent] - positions[site.particle], force); });
    return tally;
}

void VirtualSites::report(const std::vector<Vec3>& positions, const Vec3* forces, Witness& witness) const {
    for (const Site& site : sites)
        spread(site, positions, forces[site.particle], [&](int parent, const Vec3& force) {
            witness.addLine(positions[parent], positions[parent] - positions[site.particle], force);
        });
}

}  // namespace Gala
