#include "PairExchange.h"

using OpenMM::Vec3;

namespace Gala {

PairExchange::PairExchange(const FrictionTables& tables, const std::vector<Vec3>& positions,
                           std::vector<Vec3>& velocities, double stepSize, double kT)
    : tables(tables), positions(positions), velocities(velocities), stepSize(stepSize), kT(kT) {
    motions.reserve(tables.carried.bodies.size());
    for (const CarriedBodies::Body& body : tables.carried.bodies)
        motions.push_back(motionOf(body));
}

Vec3 PairExchange::Motion::spinFrom(const Vec3& angularMomentum) const {
    return {inverseInertia[0].dot(angularMomentum), inverseInertia[1].dot(angularMomentum),
            inverseInertia[2].dot(angularMomentum)};
}

PairExchange::Motion PairExchange::motionOf(const CarriedBodies::Body& body) const {
    Motion motion{};
    if (body.mass == 0)
        return motion;
    const std::vector<double>& masses = tables.carried.masses;
    for (const int carrier : body.carriers) {
        motion.centre += positions[carrier] * (masses[carrier] / body.mass);
        motion.velocity += velocities[carrier] * (masses[carrier] / body.mass);
    }
    std::array<Vec3, 3> inertia;
    Vec3 angularMomentum;
    for (const int carrier : body.carriers) {
        const Vec3 arm = positions[carrier] - motion.centre, weighted = arm * masses[carrier];
        angularMomentum += weighted.cross(velocities[carrier]);
        for (int axis = 0; axis < 3; axis++) {
            inertia[axis][axis] += weighted.dot(arm);
            if (body.carriers.size() > 2)  // no torque lies along a linear body, so any moment will do there
                inertia[axis] -= weighted * arm[axis];
        }
    }
    const double determinant = inertia[0].dot(inertia[1].cross(inertia[2]));
    for (int axis = 0; axis < 3; axis++)
        motion.inverseInertia[axis] = inertia[(axis + 1) % 3].cross(inertia[(axis + 2) % 3]) / determinant;
    motion.spin = motion.spinFrom(angularMomentum);
    return motion;
}

double PairExchange::mobilityOf(int particle) const {
    const double mass = tables.carried.masses[particle];
    return mass == 0 ? 0 : 1 / mass;
}

double PairExchange::rateOf(int i, int j, const Vec3& delta) const {
    const int a = tables.types[i], b = tables.types[j], body = tables.carried.ofMember[i];
    const double mobility = mobilityOf(i) + mobilityOf(j);
    if (a < 0 || b < 0 || mobility == 0 || (body >= 0 && body == tables.carried.ofMember[j]))
        return -1;
    const double distance = std::sqrt(delta.dot(delta)), weight = 1 - distance / tables.cutoffs[a][b];
    if (distance == 0 || weight <= 0 || tables.exclusions.contains(i, j))
        return -1;
    return 2 * stepSize * tables.frictions[a][b] * weight * weight / mobility;
}

PairExchange::Response PairExchange::responseOf(int particle, const Vec3& direction) const {
    const int body = tables.carried.ofMember[particle];
    if (body < 0 || mobilityOf(particle) == 0)
        return {velocities[particle].dot(direction), mobilityOf(particle), direction * mobilityOf(particle), {}};
    const Motion& motion = motions[body];
    const Vec3 lever = (positions[particle] - motion.centre).cross(direction), spin = motion.spinFrom(lever);
    const double inverseMass = 1 / tables.carried.bodies[body].mass;
    return {(motion.velocity + motion.gainedVelocity).dot(direction) + (motion.spin + motion.gainedSpin).dot(lever),
            inverseMass + spin.dot(lever), direction * inverseMass, spin};
}

void PairExchange::push(int particle, const Response& response, double impulse) {
    const int body = tables.carried.ofMember[particle];
    (body < 0 ? velocities[particle] : motions[body].gainedVelocity) += response.velocity * impulse;
    if (body >= 0)
        motions[body].gainedSpin += response.spin * impulse;
}

void PairExchange::kick(int i, int j, const Vec3& direction, double rate, double normal) {
    const Response first = responseOf(i, direction), second = responseOf(j, direction);
    const double mobility = first.mobility + second.mobility, loss = -std::expm1(-rate * mobility);
    const double impulse =
        loss * (second.speed - first.speed) / mobility + normal * std::sqrt(kT * loss * (2 - loss) / mobility);
    push(i, first, impulse);
    push(j, second, -impulse);
}

void PairExchange::finish() {
    for (size_t body = 0; body < motions.size(); body++) {
        const Motion& motion = motions[body];
        for (const int carrier : tables.carried.bodies[body].carriers)
            velocities[carrier] += motion.gainedVelocity + motion.gainedSpin.cross(positions[carrier] - motion.centre);
    }
}

}  // namespace Gala
