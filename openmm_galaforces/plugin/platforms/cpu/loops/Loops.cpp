// Gathers the loops of one instruction set.

#include "Loops.h"

namespace Gala::GALA_SIMD {

LocatePoints locatePoints;
MeasureMoves measureMoves;
ListRow listRow;
AddPairs addPairs;
FindPairs findPairs;
ExchangeMomentum exchangeMomentum;
Interpret interpret;
MeasureArms measureArms;
Accumulate accumulate;
Kick kick;
Drift drift;
SolveClusters solveClusters;
HoldClusters holdClusters;
SumWaves sumWaves;

const VectorLoops loops = {GALA_SIMD_NAME, GALA_LANES, commonTypesFor(GALA_LANES), locatePoints, measureMoves, listRow, addPairs,
                           findPairs, exchangeMomentum, interpret, measureArms, accumulate, kick, drift, solveClusters,
                           holdClusters, sumWaves};

}  // namespace Gala::GALA_SIMD
