// One pair of the pi-pi force, inside OpenMM's nonbonded kernel.
// A rod is (direction, type + 1), and all zero for a particle that is no centre.
if (!isExcluded && GALA_rod1.w > 0 && GALA_rod2.w > 0 && r2 < GALA_table[0]*GALA_table[0]) {
    const real epsilon = GALA_table[((int) GALA_rod1.w - 1)*GALA_NUM_TYPES + (int) GALA_rod2.w];
    const real cosine = GALA_rod1.x*GALA_rod2.x + GALA_rod1.y*GALA_rod2.y + GALA_rod1.z*GALA_rod2.z;
    const real gap = r2 > 0 ? 1 - r : 1;
    tempEnergy -= epsilon*cosine*cosine*gap;
    if (r2 > 0)
        dEdR -= epsilon*cosine*cosine*invR;

    // A tile on the diagonal visits each pair twice, which interactionScale makes up for.
    const real twist = 2*epsilon*cosine*gap*interactionScale;
    ATOMIC_ADD(&GALA_twists[3*atom1], (mm_ulong) realToFixedPoint(twist*GALA_rod2.x));
    ATOMIC_ADD(&GALA_twists[3*atom1+1], (mm_ulong) realToFixedPoint(twist*GALA_rod2.y));
    ATOMIC_ADD(&GALA_twists[3*atom1+2], (mm_ulong) realToFixedPoint(twist*GALA_rod2.z));
    ATOMIC_ADD(&GALA_twists[3*atom2], (mm_ulong) realToFixedPoint(twist*GALA_rod1.x));
    ATOMIC_ADD(&GALA_twists[3*atom2+1], (mm_ulong) realToFixedPoint(twist*GALA_rod1.y));
    ATOMIC_ADD(&GALA_twists[3*atom2+2], (mm_ulong) realToFixedPoint(twist*GALA_rod1.z));
}
