/** Counts the velocities that have a component as large as the limit, or one that is no number. */
KERNEL void countFast(GLOBAL const mixed4* RESTRICT velm, GLOBAL mm_ulong* RESTRICT count, float limit) {
    for (int i = GLOBAL_ID; i < NUM_ATOMS; i += GLOBAL_SIZE) {
        const mixed4 v = velm[i];
        if (!(fabs(v.x) < limit && fabs(v.y) < limit && fabs(v.z) < limit))
            ATOMIC_ADD(count, (mm_ulong) 1);
    }
}
