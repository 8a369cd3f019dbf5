// One pair of the pair force, inside OpenMM's nonbonded kernel.
// A particle is (type, charge, radius, unused); a table entry is (cutoff, contact, function, p0, p1, ...).
if (!isExcluded) {
    const real separation = r2 > 0 ? r : 0;
    const int entry = ((int) GALA_particle1.x*GALA_NUM_TYPES + (int) GALA_particle2.x + 1)*GALA_ENTRY_SIZE;
    const real shifted = separation - (GALA_particle1.z + GALA_particle2.z - GALA_table[entry+1]);
    real slope = 0;
    if (GALA_table[entry] > 0 && shifted < GALA_table[entry]) {
        if (GALA_USE_DIAMETERS && shifted <= 0) {
            // One store, so that both halves come from the same pair.
            GALA_overlap[0] = ((mm_long) GALA_atomIndex[atom1] << 32) + GALA_atomIndex[atom2];
        }
        else {
            const real argument = shifted;
            real value = 0, derivative = 0;
            GALA_EVALUATE
            tempEnergy += value;
            slope += derivative;
        }
    }
    const real chargeProduct = GALA_particle1.y*GALA_particle2.y;
    if (chargeProduct != 0 && separation < GALA_table[0]) {
        const int entry = 0;
        const real argument = separation;
        real value = 0, derivative = 0;
        GALA_EVALUATE
        tempEnergy += chargeProduct*value;
        slope += chargeProduct*derivative;
    }
    if (r2 > 0)
        dEdR -= slope*invR;
}
