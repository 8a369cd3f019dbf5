/**
 * Strains each particle's image in the box.  Kernels that were compiled for a rectangular box would wrap any other
 * image without the tilt.
 */
KERNEL void strainPositions(real4 periodicBoxSize, real4 invPeriodicBoxSize, real4 periodicBoxVecX,
                            real4 periodicBoxVecY, real4 periodicBoxVecZ, mixed4 ofX, mixed4 ofY, mixed4 ofZ,
                            GLOBAL const real4* RESTRICT original, GLOBAL real4* RESTRICT posq) {
    for (int i = GLOBAL_ID; i < NUM_ATOMS; i += GLOBAL_SIZE) {
        real4 pos = original[i];
        APPLY_PERIODIC_TO_POS(pos)
        APPLY_PERIODIC_TO_POS(pos)  // rounding may have left it on an upper face
        const mixed3 inside = make_mixed3(pos.x, pos.y, pos.z);
        const mixed3 moved = inside+TRANSFORM(ofX, ofY, ofZ, inside);
        posq[i] = make_real4((real) moved.x, (real) moved.y, (real) moved.z, posq[i].w);
    }
}
