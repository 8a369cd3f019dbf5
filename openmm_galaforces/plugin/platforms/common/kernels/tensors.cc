// A tensor is six numbers in a row: xx, xy, xz, yy, yz and zz.  A matrix is given by its three columns.

#define ADD_OUTER(sum, a, b) {(sum)[0] += a.x*b.x; (sum)[1] += a.x*b.y; (sum)[2] += a.x*b.z; \
                              (sum)[3] += a.y*b.y; (sum)[4] += a.y*b.z; (sum)[5] += a.z*b.z;}

#define TRANSFORM(ofX, ofY, ofZ, v) (trimTo3(ofX)*v.x + trimTo3(ofY)*v.y + trimTo3(ofZ)*v.z)

#define LOAD_FORCE(forces, i) (make_mixed3((mixed) forces[i], (mixed) forces[i+PADDED_NUM_ATOMS], \
                                           (mixed) forces[i+2*PADDED_NUM_ATOMS])*(1/(mixed) 0x100000000))
