#include "CentralForces.h"

namespace Gala {

namespace {

/** Bounds the forces within a dihedral that is flat to a few thousandths of a radian, where they would diverge. */
constexpr double Damping = 1e-6;

}  // namespace

/** Least squares, by Cholesky's method.  Each strength begins as the forces' part along its line. */
void CentralForces::solve() {
    const size_t count = lines.size();
    factor.resize(count * count);
    for (size_t a = 0; a < count; a++) {
        Line& line = lines[a];
        for (size_t b = 0; b <= a; b++) {
            const Line& other = lines[b];
            const int shared = static_cast<int>(line.to == other.to) + static_cast<int>(line.from == other.from) -
                               static_cast<int>(line.to == other.from) - static_cast<int>(line.from == other.to);
            double entry = shared * line.direction.dot(other.direction) + (a == b ? Damping : 0);
            for (size_t k = 0; k < b; k++)
                entry -= factor[a * count + k] * factor[b * count + k];
            factor[a * count + b] = a == b ? 1 / std::sqrt(entry) : entry * factor[b * count + b];
            line.strength -= a == b ? 0 : factor[a * count + b] * other.strength;
        }
        line.strength *= factor[a * count + a];
    }
    for (size_t a = count; a-- > 0;) {
        for (size_t b = a + 1; b < count; b++)
            lines[a].strength -= factor[b * count + a] * lines[b].strength;
        lines[a].strength *= factor[a * count + a];
    }
}

void CentralForces::report(std::vector<Member>& members, Witness& witness) {
    lines.clear();
    for (int to = 1; to < static_cast<int>(members.size()); to++)
        for (int from = 0; from < to; from++)
            if (const Vec3 arm = members[to].place - members[from].place; arm.dot(arm) > 0) {
                const Vec3 direction = arm / length(arm);
                lines.push_back({to, from, arm, direction, direction.dot(members[to].force - members[from].force)});
            }
    solve();
    for (const Line& line : lines) {
        const Vec3 force = line.direction * line.strength;
        witness.addLine(members[line.to].place, line.arm, force);
        members[line.to].force -= force;
        members[line.from].force += force;
    }
    // No line can carry a force across a flat term.  What is left comes straight from the first member.
    for (size_t k = 1; k < members.size(); k++)
        witness.addLine(members[k].place, members[k].place - members[0].place, members[k].force);
}

}  // namespace Gala
