#include "Definition.h"

#include "openmm/OpenMMException.h"

#include <algorithm>
#include <cmath>
#include <sstream>

namespace Gala {

void Definition::fail(const std::string& name, const std::string& fault) const {
    throw OpenMM::OpenMMException("'" + name + "' of <" + node->getName() + "> " + fault);
}

std::vector<double> Definition::numbers(const std::string& name) const {
    std::istringstream words(text(name));
    words.imbue(std::locale::classic());
    std::vector<double> values;
    while (!(words >> std::ws).eof())
        if (!(words >> values.emplace_back()))
            fail(name, "must hold finite numbers");
    return values;
}

std::vector<double> Definition::numbers(const std::string& name, size_t count) const {
    std::vector<double> values = numbers(name);
    if (values.size() != count)
        fail(name, "has " + std::to_string(values.size()) + " numbers, but needs " + std::to_string(count));
    return values;
}

OpenMM::Vec3 Definition::vector(const std::string& name) const {
    const std::vector<double> values = numbers(name, 3);
    return {values[0], values[1], values[2]};
}

std::vector<int> Definition::indices(const std::string& name, size_t limit) const {
    std::vector<int> values;
    for (const double value : numbers(name)) {
        if (value < 0 || value >= static_cast<double>(limit) || value != std::floor(value))
            fail(name, "must hold indices below " + std::to_string(limit));
        values.push_back(static_cast<int>(value));
    }
    return values;
}

std::vector<int> Definition::indices(const std::string& name, size_t limit, size_t count) const {
    std::vector<int> values = indices(name, limit);
    if (values.size() != count)
        fail(name, "has " + std::to_string(values.size()) + " indices, but needs " + std::to_string(count));
    return values;
}

int Definition::choice(const std::string& name, const std::vector<std::string>& choices) const {
    const auto found = std::find(choices.begin(), choices.end(), text(name));
    if (found == choices.end())
        fail(name, "is no known choice");
    return static_cast<int>(found - choices.begin());
}

std::vector<Definition> Definition::children(const std::string& name) const {
    std::vector<Definition> found;
    for (const OpenMM::SerializationNode& each : node->getChildren())
        if (each.getName() == name)
            found.emplace_back(each);
    return found;
}

std::optional<Definition> Definition::child(const std::string& name) const {
    const std::vector<Definition> found = children(name);
    return found.empty() ? std::nullopt : std::optional(found[0]);
}

}  // namespace Gala
