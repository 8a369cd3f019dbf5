#pragma once

#include "openmm/Vec3.h"
#include "openmm/serialization/SerializationNode.h"

#include <optional>
#include <string>
#include <vector>

namespace Gala {

/** Reads the XML that defines a force, which `plugin/defined.py` writes.  What is missing or unfit throws. */
class Definition {
public:
    explicit Definition(const OpenMM::SerializationNode& node) : node(&node) {}

    std::string text(const std::string& name) const { return node->getStringProperty(name); }
    bool flag(const std::string& name) const { return number(name) != 0; }
    double number(const std::string& name) const { return numbers(name, 1)[0]; }
    OpenMM::Vec3 vector(const std::string& name) const;
    std::vector<double> numbers(const std::string& name) const;
    std::vector<double> numbers(const std::string& name, size_t count) const;
    /** Each lies between 0 and `limit` - 1. */
    std::vector<int> indices(const std::string& name, size_t limit) const;
    std::vector<int> indices(const std::string& name, size_t limit, size_t count) const;
    /** The place of the text among the choices. */
    int choice(const std::string& name, const std::vector<std::string>& choices) const;

    std::vector<Definition> children(const std::string& name) const;
    std::optional<Definition> child(const std::string& name) const;

    [[noreturn]] void fail(const std::string& name, const std::string& fault) const;

private:
    const OpenMM::SerializationNode* node;
};

}  // namespace Gala
