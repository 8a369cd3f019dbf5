// The steps before and after the pairs of the pi-pi force.  A centre is (particle, previous, next, type).

KERNEL void measureRods(real4 periodicBoxSize, real4 invPeriodicBoxSize, real4 periodicBoxVecX, real4 periodicBoxVecY,
        real4 periodicBoxVecZ, GLOBAL const real4* RESTRICT posq, GLOBAL const int4* RESTRICT centers,
        GLOBAL real4* RESTRICT rods, GLOBAL real* RESTRICT inverseLengths, GLOBAL mm_long* RESTRICT twists) {
    for (int i = GLOBAL_ID; i < NUM_CENTERS; i += GLOBAL_SIZE) {
        const int4 center = centers[i];
        const real4 from = posq[center.y], to = posq[center.z];
        real4 axis = make_real4(to.x-from.x, to.y-from.y, to.z-from.z, 0);
#if RODS_ARE_PERIODIC
        APPLY_PERIODIC_TO_DELTA(axis)
#endif
        const real length2 = axis.x*axis.x + axis.y*axis.y + axis.z*axis.z;
        const real inverse = length2 > 0 ? RSQRT(length2) : 0;
        rods[center.x] = make_real4(axis.x*inverse, axis.y*inverse, axis.z*inverse, (real) (center.w+1));
        inverseLengths[i] = inverse;
        for (int k = 0; k < 3; k++)
            twists[3*center.x+k] = 0;
    }
}

KERNEL void spreadTwists(int wantsVirial, GLOBAL mixed* RESTRICT virialSums, GLOBAL mm_ulong* RESTRICT forces, GLOBAL const int4* RESTRICT centers,
        GLOBAL const real4* RESTRICT rods, GLOBAL const real* RESTRICT inverseLengths, GLOBAL const mm_long* RESTRICT twists) {
    const real fromFixedPoint = 1/(real) 0x100000000;
    for (int i = GLOBAL_ID; i < NUM_CENTERS; i += GLOBAL_SIZE) {
        const int4 center = centers[i];
        const real4 rod = rods[center.x];
        const real direction[3] = {rod.x, rod.y, rod.z};
        real twist[3], along = 0;
        for (int k = 0; k < 3; k++) {
            twist[k] = fromFixedPoint*twists[3*center.x+k];
            along += twist[k]*direction[k];
        }
        for (int k = 0; k < 3; k++) {
            const mm_long across = realToFixedPoint((twist[k] - along*direction[k])*inverseLengths[i]);
            ATOMIC_ADD(&forces[center.z+k*PADDED_NUM_ATOMS], (mm_ulong) across);
            ATOMIC_ADD(&forces[center.y+k*PADDED_NUM_ATOMS], (mm_ulong) -across);
        }
        if (wantsVirial && inverseLengths[i] > 0) {
            const real3 turn = make_real3(twist[0], twist[1], twist[2]) - trimTo3(rod)*along;
            ADD_OUTER(virialSums+6*GLOBAL_ID, turn, rod)
        }
    }
}
