// Gathers the loops of one instruction set.

#include "Loops.h"
#include "simd/Floats.h"

namespace Gala::GALA_SIMD {

LocatePoints locatePoints;
FollowPoints followPoints;
HasCrossedSkin hasCrossedSkin;
ListRow listRow;
AddPairs addPairs;
AddPointForces addPointForces;
CollectForces collectForces;
FindPairs findPairs;
ExchangeMomentum exchangeMomentum;
Interpret interpret;
MeasureArms measureArms;
MeasureCoordinates measureDistances, measureCosines, measureAngles;
AddCoordinateForces addDistanceForces, addCosineForces;
MeasureOriented measureOriented;
AddOrientedForces addOrientedForces;
Accumulate accumulate;
Kick kick;
Drift drift;
SolveClusters solveClusters;
HoldClusters holdClusters;
SumWaves sumWaves;

const VectorLoops loops = {GALA_SIMD_NAME, GALA_LANES, CommonTypes, locatePoints, followPoints, hasCrossedSkin, listRow, addPairs,
                           addPointForces, collectForces, findPairs, exchangeMomentum, interpret, measureArms,
                           {measureDistances, addDistanceForces}, {measureCosines, addCosineForces},
                           {measureAngles, addCosineForces}, measureOriented, addOrientedForces, accumulate, kick, drift,
                           solveClusters, holdClusters, sumWaves};

}  // namespace Gala::GALA_SIMD
