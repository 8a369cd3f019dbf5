#pragma once

#include "engine/Engine.h"

namespace Gala {

/** Reports the forces that hold the constraints, and each particle's m v v.  `leap` is as for `holdConstraints`. */
void reportMotion(Engine& engine, const Vec3* forces, const Vec3* mobile, double leap,
                  const std::vector<Witness*>& witnesses);

}  // namespace Gala
