#pragma once

// What a stock force tells us of itself.  `plugin/declarations.py` writes these, and explains them.

#include <string>

namespace Gala {

constexpr const char* Accelerated = "galaforces_accelerated";
constexpr int AcceleratedMesh = 71417;
constexpr const char* ExternalVirial = "galaforces_restraint";
constexpr const char* Shears = "galaforces_shears";
constexpr const char* NoVirial = "galaforces_without_virial";
constexpr const char* Dissipative = "galaforces_dissipative";
constexpr const char* FirstCarrier = "galaforces_first_carrier";
constexpr const char* BoxGuess = "galaforces_box";
constexpr const char* TailPressure = "pressure_volume2";

/** Whether one of the definitions that follow an expression has this name. */
inline bool declares(const std::string& expression, const std::string& name) {
    std::string bare;
    for (const char letter : expression)
        if (letter != ' ' && letter != '\t' && letter != '\r' && letter != '\n')
            bare += letter;
    return bare.find(";" + name + "=") != std::string::npos;
}

/** For an energy that declares its pressure: one that has that pressure as its slope. */
inline std::string pressureTwin(const std::string& energy) {
    return TailPressure + std::string("/v") + energy.substr(energy.find(';'));
}

}  // namespace Gala
