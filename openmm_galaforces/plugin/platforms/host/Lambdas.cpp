#include "Lambdas.h"

#include <algorithm>

namespace Gala {

LambdaPath::LambdaPath(const Definition& definition)
    : start(definition.number("start")), perStep(definition.number("perStep")) {
    std::copy_n(definition.numbers("initial", NumLambdas).begin(), NumLambdas, initial.begin());
    const std::vector<double> values = definition.numbers("states");
    for (size_t first = 0; first + NumLambdas <= values.size(); first += NumLambdas)
        std::copy_n(&values[first], NumLambdas, states.emplace_back().begin());
}

Lambdas LambdaPath::atStep(long long step) const {
    const double progress = std::max(start + perStep * static_cast<double>(step), 0.0);
    if (states.empty())
        return {progress, progress, progress};
    const double place = std::min(progress, 1.0) * static_cast<double>(states.size() - 1);
    const auto before = static_cast<size_t>(place);
    const size_t after = std::min(before + 1, states.size() - 1);
    Lambdas lambdas = states[before];
    for (int kind = 0; kind < NumLambdas; kind++)
        lambdas[kind] += (place - static_cast<double>(before)) * (states[after][kind] - lambdas[kind]);
    return lambdas;
}

}  // namespace Gala
