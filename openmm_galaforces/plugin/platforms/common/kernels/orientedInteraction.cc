// One oriented pair, inside OpenMM's nonbonded kernel.  A member is (type + 1, scalar), and zero for any other particle.
// An entry of the table is (cutoff, function, p0, p1, ...).  `axes` has the axes of each particle in a row, and `pulls`
// the force on it and then the twists on its axes.
if (!isExcluded && GALA_member1.x > 0 && GALA_member2.x > 0) {
    const int entry = (((int) GALA_member1.x-1)*GALA_NUM_TYPES + (int) GALA_member2.x-1)*GALA_ENTRY_SIZE;
    if (r2 < GALA_table[entry]*GALA_table[entry]) {
        const bool isSwapped = GALA_member1.x > GALA_member2.x;
        const int ends[2] = {(int) (isSwapped ? atom2 : atom1), (int) (isSwapped ? atom1 : atom2)};
        const real inverse = r2 > 0 ? invR : 0, separation = r2*inverse;
        const real scalar1 = isSwapped ? GALA_member2.y : GALA_member1.y, scalar2 = isSwapped ? GALA_member1.y : GALA_member2.y;
        const real3 e = make_real3(delta.x, delta.y, delta.z)*(isSwapped ? -inverse : inverse);
        real3 byDirection = make_real3(0, 0, 0);
#define GALA_AXIS(end, k) trimTo3(GALA_axes[GALA_NUM_AXES*ends[end]+k])
#define GALA_DOT(a, b) (a.x*b.x + a.y*b.y + a.z*b.z)
        // A tile on the diagonal visits each pair twice, which interactionScale makes up for.
#define GALA_PULL(end, k, vector) { \
            const real3 pulled = (vector)*interactionScale; \
            const int at = 3*((GALA_NUM_AXES+1)*ends[end]+k); \
            ATOMIC_ADD(&GALA_pulls[at], (mm_ulong) realToFixedPoint(pulled.x)); \
            ATOMIC_ADD(&GALA_pulls[at+1], (mm_ulong) realToFixedPoint(pulled.y)); \
            ATOMIC_ADD(&GALA_pulls[at+2], (mm_ulong) realToFixedPoint(pulled.z)); \
        }
        GALA_EVALUATE
        // OpenMM takes only the part of the force that lies along the pair.
        const real3 across = byDirection - e*GALA_DOT(e, byDirection);
        if (across.x != 0 || across.y != 0 || across.z != 0) {
            GALA_PULL(0, 0, across*inverse)
            GALA_PULL(1, 0, across*(-inverse))
            GALA_COUNT_VIRIAL
        }
    }
}
