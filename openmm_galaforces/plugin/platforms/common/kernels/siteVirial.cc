/**
 * Takes away the moment of the forces before those on sites are spread, or adds that of the real particles afterwards.
 * A member is (particle, the first of its family, whether it is a site, unused).
 */
KERNEL void addMoments(GLOBAL const real4* RESTRICT posq, GLOBAL const mm_long* RESTRICT forces,
                       GLOBAL const int4* RESTRICT members, GLOBAL mixed* RESTRICT sums, int areSpread) {
    for (int i = GLOBAL_ID; i < NUM_MEMBERS; i += GLOBAL_SIZE) {
        const int4 member = members[i];
        if (areSpread && member.z)
            continue;
        const real3 arm = trimTo3(posq[member.x])-trimTo3(posq[member.y]);
        const mixed3 force = LOAD_FORCE(forces, member.x)*(mixed) (areSpread ? 1 : -1);
        ADD_OUTER(sums+6*GLOBAL_ID, force, arm)
    }
}
