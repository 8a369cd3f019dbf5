#pragma once

#include "PullGroup.h"
#include "lepton/ParsedExpression.h"

namespace Gala {

/** A distance, an angle or a function of earlier coordinates, with its potential.  Angles are in radians. */
class PullCoordinate {
public:
    PullCoordinate(const Definition& definition, int number, size_t numGroups);

    void addParameters(std::map<std::string, double>& values) const;
    /** Finds the value, and the energy and the force of the potential.  `all` holds the earlier coordinates. */
    Sums measure(const Instant& instant, const Images& images, const std::vector<PullGroup>& groups,
                 const std::vector<PullCoordinate>& all);
    /** Hands the force on to the groups, or to earlier coordinates.  Returns the virial. */
    Tensor pull(std::vector<PullGroup>& groups, std::vector<PullCoordinate>& all);
    /** The forces on the particles in a cylinder. */
    void spread(Partition& partition) const;
    /** The value and the reference in nm or degrees, the force, three arms and six centres. */
    void addDetails(std::vector<double>& numbers) const;

    /** The groups whose centres it needs. */
    std::vector<int> centresNeeded() const;

private:
    enum Geometry {
        Distance,
        Direction,
        DirectionPeriodic,
        DirectionRelative,
        Cylinder,
        Angle,
        AngleAxis,
        Dihedral,
        Transformation
    };
    enum Potential { Umbrella, ConstantForce, FlatBottom, FlatBottomHigh };
    struct Member {
        int particle;
        Vec3 gradient;
    };

    bool isAngle() const { return geometry == Angle || geometry == AngleAxis || geometry == Dihedral; }
    bool isDirected() const { return geometry >= Direction && geometry <= Cylinder; }
    Vec3 masked(const Vec3& vector) const { return {vector[0] * axes[0], vector[1] * axes[1], vector[2] * axes[2]}; }
    [[noreturn]] void fail(const Instant& instant, const std::string& fault) const;

    void findReference(const Instant& instant);
    void findCylinderCentre(const Instant& instant, const Images& images, const PullGroup& slab);
    void findArm(const Instant& instant, const Images& images, int arm);
    double longestArm(const Images& images) const;
    void measureAngle(const Vec3& first, const Vec3& second);
    void measureDihedral();
    void measureArms();
    void transform(const Instant& instant, const std::vector<PullCoordinate>& all);

    int number;
    Geometry geometry;
    Potential potential;
    std::vector<int> members;
    Vec3 axes, origin, direction;
    std::string initName, stiffnessName;
    double init, rate, stiffness, stiffnessChange, startValue, radius, increment;
    std::optional<Lepton::ParsedExpression> expression;

    double value = 0, reference = 0, force = 0;
    std::array<Vec3, 6> centres;
    /** From the first group of each pair to the second, and the derivatives of the value by them. */
    std::array<Vec3, 3> arms, gradients;
    std::vector<Member> inCylinder;
    /** The derivatives of a transformation by the earlier coordinates. */
    std::vector<double> slopes;
};

}  // namespace Gala
