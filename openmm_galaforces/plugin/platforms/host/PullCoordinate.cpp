#include "PullCoordinate.h"

#include "PluginForce.h"
#include "lepton/Parser.h"

namespace Gala {

namespace {

constexpr double Degree = M_PI / 180;
/** Of half the box, as in GROMACS.  Beyond it the nearest image is about to become another. */
constexpr double Margin = 0.98;

double periodicAngle(double angle) { return angle - 2 * M_PI * std::floor(angle / (2 * M_PI) + 0.5); }

}  // namespace

PullCoordinate::PullCoordinate(const Definition& definition, int number, size_t numGroups)
    : number(number), geometry(static_cast<Geometry>(definition.choice(
                          "geometry", {"distance", "direction", "direction-periodic", "direction-relative", "cylinder",
                                       "angle", "angle-axis", "dihedral", "transformation"}))),
      potential(static_cast<Potential>(
          definition.choice("potential", {"umbrella", "constant-force", "flat-bottom", "flat-bottom-high"}))),
      axes(definition.vector("axes")), origin(definition.vector("origin")), direction(definition.vector("direction")),
      initName("pull_coord" + std::to_string(number) + "_init"),
      stiffnessName("pull_coord" + std::to_string(number) + "_k"), init(definition.number("init")),
      rate(definition.number("rate")), stiffness(definition.number("k")),
      stiffnessChange(definition.number("kB") - stiffness), startValue(definition.number("start")),
      radius(definition.number("radius")), increment(definition.number("dx")) {
    const int numArms = geometry == Dihedral ? 3 : geometry == Angle || geometry == DirectionRelative ? 2 : 1;
    members = definition.indices("groups", numGroups, geometry == Transformation ? 0 : 2 * numArms);
    if (geometry == Transformation)
        expression = Lepton::Parser::parse(definition.text("expression"));
}

void PullCoordinate::addParameters(std::map<std::string, double>& values) const {
    values[initName] = init + startValue;
    values[stiffnessName] = stiffness;
    values["PullStart" + std::to_string(number)] = startValue;  // so that a restart can keep it
}

std::vector<int> PullCoordinate::centresNeeded() const {
    return {members.begin() + (geometry == Cylinder), members.end()};
}

void PullCoordinate::fail(const Instant& instant, const std::string& fault) const {
    throw OpenMM::OpenMMException("pull coordinate " + std::to_string(number) + ", at step " +
                                  std::to_string(instant.step) + ": " + fault);
}

void PullCoordinate::findReference(const Instant& instant) {
    const double given = instant.context.getParameter(initName) + rate * instant.time;
    requireFinite(given, initName);
    reference = isAngle() ? given * Degree : given;
    if (geometry == Dihedral)
        reference = periodicAngle(reference);
    if (instant.isInspection || potential == ConstantForce)
        return;
    if (geometry == Distance && given < 0)
        fail(instant, "the reference distance, " + describe(given) + " nm, is negative");
    if ((geometry == Angle || geometry == AngleAxis) && (given < 0 || given > 180))
        fail(instant, "the reference angle, " + describe(given) + " degrees, is not between 0 and 180");
}

/** Of the particles around the line through the pulled group, with weights that fall smoothly to zero at the radius. */
void PullCoordinate::findCylinderCentre(const Instant& instant, const Images& images, const PullGroup& slab) {
    struct Weight {
        double value, height;
        Vec3 gradient;
    };
    const Vec3 expected = centres[1] - direction * reference;
    std::vector<Weight> weights;
    double total = 0, moment = 0;
    inCylinder.clear();
    for (size_t k = 0; k < slab.particles.size(); k++) {
        const Vec3 offset = images.near(instant.positions[slab.particles[k]] - expected);
        const double height = offset.dot(direction);
        const Vec3 radial = offset - direction * height;
        const double rest = 1 - radial.dot(radial) / (radius * radius), mass = slab.masses[k];
        if (!(rest > 0))
            continue;
        inCylinder.push_back({slab.particles[k], {}});
        weights.push_back({mass * rest * rest, height, radial * (-4 * mass * rest / (radius * radius))});
        total += weights.back().value;
        moment += weights.back().value * height;
    }
    if (total == 0 && std::isfinite(length(expected)))
        fail(instant, "no particle of the reference group is in the cylinder. Raise pull-cylinder-r.");
    const double mean = moment / total;
    centres[0] = expected + direction * mean;
    for (size_t k = 0; k < weights.size(); k++)
        inCylinder[k].gradient =
            (direction * weights[k].value + weights[k].gradient * (weights[k].height - mean)) / -total;
}

/** Half the box, in the directions that count. */
double PullCoordinate::longestArm(const Images& images) const {
    double least = INFINITY;
    for (int axis = 0; axis < images.numPeriodic(); axis++) {
        const Vec3 side = masked(images.side(axis));
        double square = side.dot(side);
        if (isDirected()) {
            square = std::pow(images.side(axis)[axis], 2);
            for (int later = axis + 1; later < 3; later++)
                square -= std::pow(images.side(later)[axis], 2);
        }
        if (isDirected() ? direction[axis] != 0 : axes[axis] != 0)
            least = std::min(least, square);
    }
    return std::sqrt(least) / 2;
}

void PullCoordinate::findArm(const Instant& instant, const Images& images, int arm) {
    const size_t first = 2 * static_cast<size_t>(arm);
    const Vec3 from = members[first] == 0 ? origin : centres[first];
    const Vec3 expected = geometry == DirectionPeriodic ? direction * reference : Vec3();
    arms[arm] = masked(images.shortest(centres[first + 1] - from - expected)) + expected;
    Vec3 counted = arms[arm];
    for (int axis = 0; axis < 3; axis++)
        if (axis >= images.numPeriodic() || (isDirected() && arm == 0 && direction[axis] == 0))
            counted[axis] = 0;
    const double limit = Margin * longestArm(images);
    if (geometry != DirectionPeriodic && length(counted) > limit)
        fail(instant, "its groups " + std::to_string(members[first]) + " and " + std::to_string(members[first + 1]) +
                          " are " + describe(length(counted)) + " nm apart, which is about half the box or more (the " +
                          "limit is " + describe(limit) + " nm). Take a larger box" +
                          (geometry == Direction ? ", or the geometry direction-periodic." : "."));
}

void PullCoordinate::measureAngle(const Vec3& first, const Vec3& second) {
    const Vec3 normal = first.cross(second);
    value = std::atan2(length(normal), first.dot(second));
    if (length(normal) == 0)
        return;
    gradients[0] = first.cross(normal) / (first.dot(first) * length(normal));
    if (geometry == Angle)
        gradients[1] = normal.cross(second) / (second.dot(second) * length(normal));
}

void PullCoordinate::measureDihedral() {
    const Vec3 &middle = arms[1], near = arms[0].cross(middle), far = middle.cross(arms[2]);
    value = std::atan2(length(middle) * arms[0].dot(far), near.dot(far));
    if (std::min(near.dot(near), far.dot(far)) <= 1e-14 * middle.dot(middle))
        return;
    gradients[0] = near * (length(middle) / near.dot(near));
    gradients[2] = far * (length(middle) / far.dot(far));
    gradients[1] = (gradients[0] * arms[0].dot(middle) + gradients[2] * arms[2].dot(middle)) / -middle.dot(middle);
}

void PullCoordinate::measureArms() {
    gradients = {};
    if (isDirected()) {
        value = arms[0].dot(direction);
        gradients[0] = direction;
        if (geometry == DirectionRelative)
            gradients[1] = (arms[0] - direction * value) / length(arms[1]);
    } else if (geometry == Distance) {
        value = length(arms[0]);
        gradients[0] = value > 0 ? arms[0] / value : Vec3();
    } else if (geometry == Dihedral) {
        measureDihedral();
    } else {
        measureAngle(arms[0], geometry == Angle ? arms[1] : direction);
    }
}

/** The derivatives are differences over pull-coord-dx, as in GROMACS. */
void PullCoordinate::transform(const Instant& instant, const std::vector<PullCoordinate>& all) {
    std::map<std::string, double> variables{{"t", instant.time}};
    bool areFinite = true;
    for (int k = 1; k < number; k++) {
        variables["x" + std::to_string(k)] = all[k - 1].value;
        areFinite = areFinite && std::isfinite(all[k - 1].value);
    }
    const auto evaluate = [&] {
        const double result = expression ? expression->evaluate(variables) : 0;
        if (areFinite && !std::isfinite(result))
            fail(instant, "its expression gives " + describe(result));
        return result;
    };
    value = evaluate();
    slopes.clear();
    for (int k = 1; k < number; k++) {
        double& variable = variables["x" + std::to_string(k)];
        variable += increment;
        slopes.push_back((evaluate() - value) / increment);
        variable = all[k - 1].value;
    }
}

Sums PullCoordinate::measure(const Instant& instant, const Images& images, const std::vector<PullGroup>& groups,
                             const std::vector<PullCoordinate>& all) {
    findReference(instant);
    for (size_t k = 0; k < members.size(); k++)
        centres[k] = groups[members[k]].centre;
    if (geometry == Cylinder)
        findCylinderCentre(instant, images, groups[members[0]]);
    if (geometry == DirectionRelative) {
        const Vec3 axis = masked(images.shortest(centres[3] - centres[2]));
        direction = axis / length(axis);
    }
    for (size_t arm = 0; 2 * arm < members.size(); arm++)
        findArm(instant, images, static_cast<int>(arm));
    if (geometry == Transformation)
        transform(instant, all);
    else
        measureArms();

    double deviation = geometry == Dihedral ? periodicAngle(value - reference) : value - reference;
    if ((potential == FlatBottom && deviation < 0) || (potential == FlatBottomHigh && deviation > 0))
        deviation = 0;
    const double k = instant.context.getParameter(stiffnessName) + instant.lambdas[Restraint] * stiffnessChange;
    requireFinite(k, stiffnessName);
    const double shape = potential == ConstantForce ? value : deviation * deviation / 2;
    force = potential == ConstantForce ? -k : -k * deviation;
    Sums sums;
    sums.energy = k * shape;
    sums.slopes[Restraint] = stiffnessChange * shape;
    return sums;
}

Tensor PullCoordinate::pull(std::vector<PullGroup>& groups, std::vector<PullCoordinate>& all) {
    for (size_t k = 0; k < slopes.size(); k++)
        all[k].force += force * slopes[k];
    Tensor virial;
    for (size_t arm = 0; 2 * arm < members.size(); arm++) {
        const Vec3 onSecond = gradients[arm] * force;
        if (geometry != Cylinder) {
            groups[members[2 * arm]].force -= onSecond;
            groups[members[2 * arm + 1]].force += onSecond;
        }
        if (geometry != DirectionPeriodic && (geometry != DirectionRelative || arm == 0))  // as in GROMACS
            virial = virial + Tensor::outer(onSecond, arms[arm]);
    }
    for (const Member& member : inCylinder)
        groups[members[1]].force -= member.gradient * force;
    return virial;
}

void PullCoordinate::spread(Partition& partition) const {
    for (int k = partition.begin(inCylinder.size()), end = partition.end(inCylinder.size()); k < end; k++)
        partition.addForce(inCylinder[k].particle, inCylinder[k].gradient * force);
}

void PullCoordinate::addDetails(std::vector<double>& numbers) const {
    const double unit = isAngle() ? Degree : 1;
    numbers.insert(numbers.end(), {value / unit, reference / unit, force});
    const auto add = [&](const Vec3& vector) { numbers.insert(numbers.end(), {vector[0], vector[1], vector[2]}); };
    std::for_each(arms.begin(), arms.end(), add);
    std::for_each(centres.begin(), centres.end(), add);
}

}  // namespace Gala
