#pragma once

namespace Gala {

/** What an evaluation is asked for. */
struct Outputs {
    bool forces = false, energy = false, virial = false;
};

}  // namespace Gala
