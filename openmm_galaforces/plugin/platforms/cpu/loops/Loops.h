#pragma once

// The boundary between ordinary C++ and the loops that are compiled once for each instruction set.
// Only plain data crosses it: a shared inline function could end up holding AVX-512 instructions.

#include "BondedLoops.h"
#include "ConstraintLoops.h"
#include "Interpreter.h"
#include "MeshLoops.h"
#include "OrientedLoops.h"
#include "PairLoops.h"
#include "SearchLoops.h"
#include "StepLoops.h"
#include "simd/Prefetch.h"

namespace Gala {

struct VectorLoops {
    const char* name;
    /** Floats in a vector.  Doubles are half as many. */
    int lanes;
    /** How many types a row of coefficients may have for a look-up to stay within registers. */
    int commonTypes;

    LocatePoints* locatePoints;
    FollowPoints* followPoints;
    HasCrossedSkin* hasCrossedSkin;
    ListRow* listRow;
    AddPairs* addPairs;
    AddPointForces* addPointForces;
    CollectForces* collectForces;
    FindPairs* findPairs;
    ExchangeMomentum* exchangeMomentum;
    Interpret* interpret;
    MeasureArms* measureArms;
    CoordinateLoops distances, cosines, angles;
    MeasureOriented* measureOriented;
    AddOrientedForces* addOrientedForces;
    Accumulate* accumulate;
    Kick* kick;
    Drift* drift;
    SolveClusters* solveClusters;
    HoldClusters* holdClusters;
    SumWaves* sumWaves;
};

namespace Portable { extern const VectorLoops loops; }
namespace Neon { extern const VectorLoops loops; }
namespace Avx2 { extern const VectorLoops loops; }
namespace Avx512 { extern const VectorLoops loops; }

}  // namespace Gala
