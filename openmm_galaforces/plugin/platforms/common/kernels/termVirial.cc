// The virial of a bonded term, from the forces that OpenMM's kernel has just computed.  They add up to zero, so the arms
// may start at the first member.  They lead from each member to the next, as those of the forces do.
const real4 galaPlaces[] = {POSITIONS};
const real3 galaForces[] = {FORCES};
real3 galaArm = make_real3(0, 0, 0);
for (int k = 1; k < NUM_MEMBERS; k++) {
    real3 galaLink = trimTo3(galaPlaces[k])-trimTo3(galaPlaces[k-1]);
#if IS_PERIODIC
    APPLY_PERIODIC_TO_DELTA(galaLink)
#endif
    galaArm += galaLink;
    ADD_OUTER(galaSums, galaForces[k], galaArm)
}
