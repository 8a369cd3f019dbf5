#include "PairTables.h"

#include <algorithm>
#include <cstring>
#include <set>

namespace Gala {

namespace {

/** The loops cover squared distances from 2^-Octaves to 1.  Closer pairs are rare, and computed exactly. */
constexpr int Octaves = 12;
constexpr int MantissaBits = 23, ExponentBias = 127;
constexpr size_t MaxPieces = 1 << 22;
constexpr double HighestVisitedEnergy = 100;

template <class To, class From>
To sameBits(From from) {
    To to;
    std::memcpy(&to, &from, sizeof to);
    return to;
}

SplineLayout chooseLayout(size_t numSplines) {
    int pieceBits = 7;
    while (pieceBits > 0 && numSplines * (Octaves << pieceBits) > MaxPieces)
        pieceBits--;
    // The first and the last piece are NaN, and catch what lies outside.
    return {MantissaBits - pieceBits, ((ExponentBias - Octaves) << pieceBits) - 1, (Octaves << pieceBits) + 1};
}

/** A cubic through the Chebyshev nodes of [-1, 1], whose error peaks at the points that check it. */
struct Fit {
    static constexpr double Outer = 0.9238795325112867, Inner = 0.3826834323650898;
    static constexpr double Samples[7] = {-Outer, -Inner, Inner, Outer, -1, 0, 1};
    double values[7];

    Cubic cubic(double tolerance, double negligible) const {
        constexpr double Gap = Outer * Outer - Inner * Inner;
        double evenOuter = (values[3] + values[0]) / 2, oddOuter = (values[3] - values[0]) / (2 * Outer);
        double evenInner = (values[2] + values[1]) / 2, oddInner = (values[2] - values[1]) / (2 * Inner);
        double c2 = (evenOuter - evenInner) / Gap, c3 = (oddOuter - oddInner) / Gap;
        double c0 = evenInner - c2 * Inner * Inner, c1 = oddInner - c3 * Inner * Inner;
        for (int i = 4; i < 7; i++) {
            double t = Samples[i], error = std::abs(((c3 * t + c2) * t + c1) * t + c0 - values[i]);
            if (!(error <= tolerance * std::abs(values[i]) + negligible && std::abs(values[i]) < 1e30))
                return {NAN, NAN, NAN, NAN};
        }
        return {float(c0), float(c1), float(c2), float(c3)};
    }
};

}  // namespace

PairTables::PairTables(const PairModel& model, ExactPairs::Part part, ExactPairs& exact)
    : model(model), typeStride(std::max((model.numTypes + MaxLanes - 1) / MaxLanes * MaxLanes, SmallStride)) {
    if (part == ExactPairs::Charges) {
        unit = model.coulomb.cutoff;
        loop = PairLoop::Charges;
        layout = chooseLayout(1);
        addSpline(model.coulomb, exact);
        return;
    }
    chooseLoop();
    layout = chooseLayout(model.interactions.size());

    std::vector<std::array<float, NumCoefficients>> distinct;
    for (const auto& interaction : model.interactions)
        distinct.push_back(coefficientsOf(interaction, exact));
    size_t numTypes = model.numTypes;
    coefficients.resize(numTypes * NumCoefficients * typeStride / MaxLanes);
    for (size_t a = 0; a < numTypes; a++)
        for (size_t b = 0; b < numTypes; b++)
            for (size_t k = 0; k < NumCoefficients; k++)
                coefficients[((a * NumCoefficients + k) * typeStride + b) / MaxLanes].values[b % MaxLanes] =
                    distinct[model.interactionIndex[a * numTypes + b]][k];
}

/** Pairs that do not interact have zero coefficients, so any of the loops suits them. */
void PairTables::chooseLoop() {
    std::set<double> cutoffs, onsets;
    bool isSeries = true, isTilted = false, isBent = false;
    for (const auto& interaction : model.interactions) {
        if (interaction.cutoff == 0)
            continue;
        cutoffs.insert(interaction.cutoff);
        isSeries &= model.functions[interaction.function] == GalaPairForce::LennardJonesSeries;
        if (isSeries) {
            const std::vector<double>& p = interaction.parameters;
            isTilted |= p[3] != 0;
            isBent |= p[4] != 0 || p[5] != 0;
            onsets.insert(p[6]);
        }
    }
    unit = *cutoffs.rbegin();
    if (isSeries && !isTilted && !isBent && (cutoffs.size() == 1 || model.useDiameters)) {
        loop = PairLoop::LennardJones;
    } else if (!isSeries || model.useDiameters) {
        loop = PairLoop::Spline;
    } else {
        loop = !isTilted && cutoffs.size() == 1 && onsets.size() == 1 ? PairLoop::Martini : PairLoop::SmoothLennardJones;
        commonOnset = *onsets.begin();
    }
}

float PairTables::squaredCutoff(const PairModel::Interaction& interaction) const {
    return interaction.cutoff > 0 ? static_cast<float>(std::pow(interaction.cutoff / unit, 2)) : -INFINITY;
}

std::array<float, NumCoefficients> PairTables::coefficientsOf(const PairModel::Interaction& interaction, ExactPairs& exact) {
    std::array<float, NumCoefficients> result{};
    result[Cutoff2] = squaredCutoff(interaction);
    if (interaction.cutoff == 0)
        return result;
    result[Contact] = static_cast<float>(interaction.contact / unit);
    if (loop == PairLoop::Spline) {
        result[SplineStart] = sameBits<float>(addSpline(interaction, exact));
        return result;
    }
    constexpr int powers[] = {-12, -6, 0, 1, 3, 4, -1};
    constexpr int toForce[] = {12, 6, 1, 1, 3, 4, 1};
    for (int k = 0; k < 7; k++)
        result[Repulsion + k] = static_cast<float>(toForce[k] * interaction.parameters[k] * std::pow(unit, powers[k]));
    return result;
}

/** Appends the pieces of one function.  A piece that misses it, as at a kink or a step, stays NaN. */
int PairTables::addSpline(const PairModel::Interaction& interaction, ExactPairs& exact) {
    size_t start = forceSplines.size();
    forceSplines.resize(start + layout.lastIndex + 1, {NAN, NAN, NAN, NAN});
    energySplines.resize(forceSplines.size(), {NAN, NAN, NAN, NAN});

    // A relative error means nothing where a function crosses zero or fades away, so an error also
    // passes if it is negligible beside the function's peak over the outer half of its range.
    constexpr double Tolerance = 1e-6, Negligible = 2e-8;
    double peakSlope = 0, peakEnergy = 0;
    for (int i = 16; i < 32; i++) {
        ExactPairs::Value value = exact.evaluate(interaction, interaction.cutoff * i / 32);
        if (std::isfinite(value.slope + value.energy)) {
            peakSlope = std::max(peakSlope, std::abs(value.slope));
            peakEnergy = std::max(peakEnergy, std::abs(value.energy));
        }
    }
    // A steep wall can reach into that half, but no particle climbs it far, so it must not set the scale.
    peakEnergy = std::min(peakEnergy, HighestVisitedEnergy);
    peakSlope = std::min(peakSlope, HighestVisitedEnergy / interaction.cutoff);

    auto edge = [&](int piece) { return double(sameBits<float>((layout.firstIndex + piece) << layout.fractionBits)); };
    for (int piece = 1; piece < layout.lastIndex && edge(piece) <= squaredCutoff(interaction); piece++) {
        double low = edge(piece), high = edge(piece + 1);
        Fit force, energy;
        for (int i = 0; i < 7; i++) {
            double r = std::sqrt((low + high + Fit::Samples[i] * (high - low)) / 2);
            ExactPairs::Value value = exact.evaluate(interaction, r * unit);
            force.values[i] = -value.slope * unit / r;
            energy.values[i] = value.energy;
        }
        energySplines[start + piece] = energy.cubic(Tolerance, Negligible * peakEnergy);
        if (!std::isnan(energySplines[start + piece].c0))
            forceSplines[start + piece] = force.cubic(Tolerance, Negligible * peakSlope * unit);
    }
    return static_cast<int>(start);
}

PairJob PairTables::createJob() const {
    PairJob job{};
    job.loop = loop;
    job.useDiameters = model.useDiameters && loop != PairLoop::Charges;
    job.coefficients = reinterpret_cast<const float*>(coefficients.data());
    job.numTypes = model.numTypes;
    job.typeStride = typeStride;
    job.commonOnset = static_cast<float>(commonOnset / unit);
    job.closest2 = std::ldexp(1.0f, -Octaves);
    job.layout = layout;
    job.forceSplines = forceSplines.data();
    job.energySplines = energySplines.data();
    return job;
}

}  // namespace Gala
