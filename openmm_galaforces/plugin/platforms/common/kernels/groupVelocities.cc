// The thermostat and the motion remover of a group.  One kernel sums by blocks, and the next adds those sums up and
// acts on them, so nothing returns to the host.  `masses` is in the user's order, and is zero outside the group.

/** Leaves the total of `value` over the block in sums[0]. */
DEVICE void sumOverBlock(LOCAL_ARG mixed4* sums, mixed4 value) {
    sums[LOCAL_ID] = value;
    SYNC_THREADS;
    for (int width = BLOCK_SIZE/2; width > 0; width /= 2) {
        if (LOCAL_ID < width) {
            mixed4 own = sums[LOCAL_ID], other = sums[LOCAL_ID+width];
            sums[LOCAL_ID] = make_mixed4(own.x+other.x, own.y+other.y, own.z+other.z, own.w+other.w);
        }
        SYNC_THREADS;
    }
}

/** Writes each block's momentum, with its kinetic energy as the fourth number. */
KERNEL void sumGroup(GLOBAL const mixed4* RESTRICT velm, GLOBAL const int* RESTRICT atomIndex,
                     GLOBAL const mixed* RESTRICT masses, GLOBAL mixed4* RESTRICT blockSums) {
    LOCAL mixed4 sums[BLOCK_SIZE];
    mixed4 sum = make_mixed4(0, 0, 0, 0);
    for (int i = GLOBAL_ID; i < NUM_ATOMS; i += GLOBAL_SIZE) {
        mixed mass = masses[atomIndex[i]];
        mixed4 v = velm[i];
        if (mass != 0)
            sum = make_mixed4(sum.x+mass*v.x, sum.y+mass*v.y, sum.z+mass*v.z, sum.w+mass*(v.x*v.x+v.y*v.y+v.z*v.z)/2);
    }
    sumOverBlock(sums, sum);
    if (LOCAL_ID == 0)
        blockSums[GROUP_ID] = sums[0];
}

/** Scales as `Rescaling::factor` does, with x, y and z of `rescaling`, and subtracts the momentum times `perMomentum`. */
KERNEL void changeGroup(GLOBAL mixed4* RESTRICT velm, GLOBAL const int* RESTRICT atomIndex, GLOBAL const mixed* RESTRICT masses,
                        GLOBAL const mixed4* RESTRICT blockSums, mixed4 rescaling, mixed4 perMomentum) {
    LOCAL mixed4 sums[BLOCK_SIZE];
    mixed4 total = make_mixed4(0, 0, 0, 0);
    for (int i = LOCAL_ID; i < NUM_BLOCKS; i += BLOCK_SIZE) {
        mixed4 part = blockSums[i];
        total = make_mixed4(total.x+part.x, total.y+part.y, total.z+part.z, total.w+part.w);
    }
    sumOverBlock(sums, total);
    total = sums[0];
    mixed scale = 1;
    if (total.w > 0 && (rescaling.x != 1 || rescaling.y != 0 || rescaling.z != 0)) {
        mixed along = rescaling.x+rescaling.y/sqrt(total.w);
        scale = sqrt(along*along+rescaling.z/total.w);
    }
    for (int i = GLOBAL_ID; i < NUM_ATOMS; i += GLOBAL_SIZE)
        if (masses[atomIndex[i]] != 0) {
            mixed4 v = velm[i];
            velm[i] = make_mixed4(scale*v.x-total.x*perMomentum.x, scale*v.y-total.y*perMomentum.y,
                                  scale*v.z-total.z*perMomentum.z, v.w);
        }
}
