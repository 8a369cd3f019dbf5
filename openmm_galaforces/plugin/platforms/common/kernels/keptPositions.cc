KERNEL void putPositionsBack(GLOBAL const real4* RESTRICT kept, GLOBAL real4* RESTRICT posq) {
    for (int i = GLOBAL_ID; i < NUM_ATOMS; i += GLOBAL_SIZE)
        posq[i] = make_real4(kept[i].x, kept[i].y, kept[i].z, posq[i].w);
}
