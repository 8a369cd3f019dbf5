// DPD's friction on rigid bodies.  Their members take part as if they were free, and a thread then hands the impulses
// on one body's members to the whole.  A body is its first carrier in `particles`, its first member, and its end.

typedef struct {
    mixed3 centre, inverseInertia[3];
    mixed mass;
} Shape;

DEVICE Shape shapeOf(int4 body, GLOBAL const int* particles, GLOBAL const real4* posq,
                     GLOBAL const real4* posqCorrection, GLOBAL const mixed4* velm) {
    Shape shape;
    mixed3 sum = make_mixed3(0, 0, 0), x = sum, y = sum, z = sum;
    shape.mass = 0;
    for (int n = body.x; n < body.y; n++) {
        shape.mass += 1/velm[particles[n]].w;
        sum += positionOf(posq, posqCorrection, particles[n])*(1/velm[particles[n]].w);
    }
    shape.centre = sum*(1/shape.mass);
    for (int n = body.x; n < body.y; n++) {
        const mixed3 arm = positionOf(posq, posqCorrection, particles[n])-shape.centre;
        const mixed3 weighted = arm*(1/velm[particles[n]].w);
        const mixed square = dot(weighted, arm);
        // No torque lies along a linear body, so any moment will do there.
        const mixed3 along = body.y-body.x > 2 ? weighted : make_mixed3(0, 0, 0);
        x += make_mixed3(square, 0, 0)-along*arm.x;
        y += make_mixed3(0, square, 0)-along*arm.y;
        z += make_mixed3(0, 0, square)-along*arm.z;
    }
    const mixed scale = 1/dot(x, cross(y, z));
    shape.inverseInertia[0] = cross(y, z)*scale;
    shape.inverseInertia[1] = cross(z, x)*scale;
    shape.inverseInertia[2] = cross(x, y)*scale;
    return shape;
}

DEVICE mixed3 spinFrom(Shape shape, mixed3 angularMomentum) {
    return make_mixed3(dot(shape.inverseInertia[0], angularMomentum), dot(shape.inverseInertia[1], angularMomentum),
                       dot(shape.inverseInertia[2], angularMomentum));
}

/** In `speeds`, a copy of `velm`, the members get their velocities and shares of the mass, and the carriers none. */
KERNEL void moveMembers(int numBodies, GLOBAL const int4* RESTRICT bodies, GLOBAL const int* RESTRICT particles,
                        GLOBAL const real4* posq, GLOBAL const real4* posqCorrection,
                        GLOBAL const mixed4* RESTRICT velm, GLOBAL mixed4* RESTRICT speeds) {
    for (int index = GLOBAL_ID; index < numBodies; index += GLOBAL_SIZE) {
        const int4 body = bodies[index];
        const Shape shape = shapeOf(body, particles, posq, posqCorrection, velm);
        mixed3 momentum = make_mixed3(0, 0, 0), angularMomentum = momentum;
        for (int n = body.x; n < body.y; n++) {
            const mixed4 v = velm[particles[n]];
            const mixed3 own = trimTo3(v)*(1/v.w);
            momentum += own;
            angularMomentum += cross(positionOf(posq, posqCorrection, particles[n])-shape.centre, own);
            speeds[particles[n]] = make_mixed4(0, 0, 0, 0);
        }
        const mixed3 spin = spinFrom(shape, angularMomentum);
        for (int n = body.y; n < body.z; n++) {
            const mixed3 arm = positionOf(posq, posqCorrection, particles[n])-shape.centre;
            const mixed3 v = momentum*(1/shape.mass)+cross(spin, arm);
            speeds[particles[n]] = make_mixed4(v.x, v.y, v.z, (body.z-body.y)/shape.mass);
        }
    }
}

/** After the first pass the members get the body's change, in the cells' order.  After the second the carriers do. */
KERNEL void moveBodies(int numBodies, GLOBAL const int4* RESTRICT bodies, GLOBAL const int* RESTRICT particles,
                       GLOBAL const real4* posq, GLOBAL const real4* posqCorrection, GLOBAL const mixed4* RESTRICT velm,
                       int isSecondPass, GLOBAL const int2* RESTRICT homes, GLOBAL const int* RESTRICT starts,
                       GLOBAL real4* RESTRICT changes) {
    for (int index = GLOBAL_ID; index < numBodies; index += GLOBAL_SIZE) {
        const int4 body = bodies[index];
        const Shape shape = shapeOf(body, particles, posq, posqCorrection, velm);
        const mixed share = shape.mass/(body.z-body.y);
        mixed3 momentum = make_mixed3(0, 0, 0), angularMomentum = momentum;
        for (int n = body.y; n < body.z; n++) {
            const int i = particles[n];
            const real4 change = changes[isSecondPass ? i : starts[homes[i].x]+homes[i].y];
            const mixed3 own = make_mixed3(change.x, change.y, change.z)*share;
            momentum += own;
            angularMomentum += cross(positionOf(posq, posqCorrection, i)-shape.centre, own);
        }
        const mixed3 spin = spinFrom(shape, angularMomentum);
        for (int n = isSecondPass ? body.x : body.y; n < (isSecondPass ? body.y : body.z); n++) {
            const int i = particles[n];
            const mixed3 v = momentum*(1/shape.mass)+cross(spin, positionOf(posq, posqCorrection, i)-shape.centre);
            changes[isSecondPass ? i : starts[homes[i].x]+homes[i].y] = make_real4((real) v.x, (real) v.y, (real) v.z, 0);
        }
    }
}
