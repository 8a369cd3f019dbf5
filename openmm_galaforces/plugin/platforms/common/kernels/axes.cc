// The steps before and after the oriented pairs.  A member is (centre, number of carriers).

#define VECTOR_OF(v) vectorOf(v.x, v.y, v.z)

#define ARM_TO(k, carrier, arm) { \
    real4 delta = k < members[i].y ? posq[carrier]-posq[carriers[i].x] : make_real4(0, 0, 0, 0); \
    WRAP_ARM(delta) \
    arm = VECTOR_OF(delta); \
}

#define MEASURE_ARMS(arms) \
    ARM_TO(1, carriers[i].y, arms.first) \
    ARM_TO(2, carriers[i].z, arms.second) \
    ARM_TO(3, carriers[i].w, arms.third) \
    arms = completedArms(arms, members[i].y);

#define WEIGHTS_OF(k) vectorOf(weights[3*(NUM_AXES*i+k)], weights[3*(NUM_AXES*i+k)+1], weights[3*(NUM_AXES*i+k)+2])

#define SHARED_ARGUMENTS real4 periodicBoxSize, real4 invPeriodicBoxSize, real4 periodicBoxVecX, real4 periodicBoxVecY, \
    real4 periodicBoxVecZ, GLOBAL const real4* RESTRICT posq, GLOBAL const int2* RESTRICT members, \
    GLOBAL const int4* RESTRICT carriers, GLOBAL const real* RESTRICT weights, GLOBAL real4* RESTRICT axes, \
    GLOBAL mm_long* RESTRICT pulls

KERNEL void measureAxes(SHARED_ARGUMENTS) {
    for (int i = GLOBAL_ID; i < NUM_MEMBERS; i += GLOBAL_SIZE) {
        const int center = members[i].x;
        Arms arms;
        MEASURE_ARMS(arms)
        for (int k = 0; k < NUM_AXES; k++) {
            const Vec3 sum = sumOfArms(arms, WEIGHTS_OF(k));
            const Number inverse = inverseLengthOf(sum);
            axes[NUM_AXES*center+k] = make_real4(sum.x*inverse, sum.y*inverse, sum.z*inverse, inverse);
        }
        for (int k = 0; k < 3*(NUM_AXES+1); k++)
            pulls[3*(NUM_AXES+1)*center+k] = 0;
    }
}

#define PULL_ARM(k, carrier, arm, force) if (k < members[i].y) { \
    for (int n = 0; n < 3; n++) { \
        const mm_long part = realToFixedPoint(along(force, n)); \
        ATOMIC_ADD(&forces[carrier+n*PADDED_NUM_ATOMS], (mm_ulong) part); \
        ATOMIC_ADD(&forces[carriers[i].x+n*PADDED_NUM_ATOMS], (mm_ulong) -part); \
    } \
    if (wantsVirial) \
        ADD_OUTER(virialSums+6*GLOBAL_ID, force, arm) \
}

KERNEL void spreadTwists(SHARED_ARGUMENTS, int wantsVirial, GLOBAL mixed* RESTRICT virialSums, GLOBAL mm_ulong* RESTRICT forces) {
    for (int i = GLOBAL_ID; i < NUM_MEMBERS; i += GLOBAL_SIZE) {
        const int center = members[i].x;
        GLOBAL const mm_long* own = pulls+3*(NUM_AXES+1)*center;
        for (int n = 0; n < 3; n++)
            ATOMIC_ADD(&forces[center+n*PADDED_NUM_ATOMS], (mm_ulong) own[n]);
        Arms arms, onArms;
        MEASURE_ARMS(arms)
        onArms.first = onArms.second = onArms.third = vectorOf(0, 0, 0);
        for (int k = 0; k < NUM_AXES; k++) {
            const real4 axis = axes[NUM_AXES*center+k];
            const Vec3 twist = vectorOf(own[3*k+3], own[3*k+4], own[3*k+5])*(1/(Number) 0x100000000);
            onArms = withTwist(onArms, WEIGHTS_OF(k), VECTOR_OF(axis), axis.w, twist);
        }
        onArms = onRealArms(onArms, arms, members[i].y);
        PULL_ARM(1, carriers[i].y, arms.first, onArms.first)
        PULL_ARM(2, carriers[i].z, arms.second, onArms.second)
        PULL_ARM(3, carriers[i].w, arms.third, onArms.third)
    }
}
