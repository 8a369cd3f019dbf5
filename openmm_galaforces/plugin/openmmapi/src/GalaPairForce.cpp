#include "GalaPairForce.h"

#include "ModelForceImpl.h"
#include "lepton/Exception.h"
#include "lepton/Operation.h"
#include "lepton/ParsedExpression.h"
#include "lepton/Parser.h"

#include <algorithm>
#include <string_view>

using OpenMM::OpenMMException;

namespace Gala {

namespace {

using Impl = ModelForceImpl<GalaPairForce, PairModel>;

int countParameters(const Lepton::ExpressionTreeNode& node) {
    const Lepton::Operation& operation = node.getOperation();
    if (operation.getId() == Lepton::Operation::VARIABLE && operation.getName() != "r") {
        for (int i = 0; i < GalaPairForce::MaxParameters; i++)
            if (operation.getName() == "p" + std::to_string(i))
                return i + 1;
        throw OpenMMException("A pair function may use r and p0, p1, ..., but not '" + operation.getName() + "'");
    }
    int count = 0;
    for (const auto& child : node.getChildren())
        count = std::max(count, countParameters(child));
    return count;
}

const GalaPairForce::Particle& checked(const GalaPairForce::Particle& particle) {
    requireNonNegative(particle.type, "A type index");
    requireFinite(particle.charge, "A charge");
    requireNonNegative(particle.diameter, "A diameter");
    return particle;
}

}  // namespace

int countParameters(const std::string& expression) {
    // Lepton recurses once for each operator or bracket, and must not run out of stack.
    constexpr int MaxOperators = 10000;
    auto isOperator = [](char c) { return std::string_view("+-*/^(").find(c) != std::string_view::npos; };
    if (std::count_if(expression.begin(), expression.end(), isOperator) > MaxOperators)
        throw OpenMMException("A pair function may have at most " + std::to_string(MaxOperators) + " operators and brackets");
    try {
        return countParameters(Lepton::Parser::parse(expression).getRootNode());
    } catch (const Lepton::Exception& error) {
        throw OpenMMException("Cannot read the pair function '" + expression + "': " + error.what());
    }
}

GalaPairForce::GalaPairForce() {
    setName("GalaPairForce");
}

int GalaPairForce::addParticle(const Particle& particle) {
    particles.push_back(checked(particle));
    return static_cast<int>(particles.size()) - 1;
}

void GalaPairForce::setParticleParameters(int index, const Particle& particle) {
    requireIndex(index, particles.size(), "Particle");
    particles[index] = checked(particle);
}

int GalaPairForce::addFunction(const std::string& expression) {
    countParameters(expression);
    functions.push_back(expression);
    return static_cast<int>(functions.size()) - 1;
}

void GalaPairForce::setFunction(int index, const std::string& expression) {
    requireIndex(index, functions.size(), "Function");
    countParameters(expression);
    functions[index] = expression;
}

const GalaPairForce::Interaction& GalaPairForce::getTypePairParameters(int type1, int type2) const {
    auto found = typePairs.find(typePairKey(type1, type2));
    if (found == typePairs.end())
        throw OpenMMException(getName() + " has no parameters for the type pair (" + std::to_string(type1) + ", " +
                              std::to_string(type2) + ")");
    return *found->second;
}

void GalaPairForce::setTypePairParameters(int type1, int type2, const Interaction& interaction) {
    check(interaction);
    typePairs[typePairKey(type1, type2)] = std::make_shared<const Interaction>(interaction);
}

void GalaPairForce::setAllTypePairs(const std::vector<Interaction>& interactions, int numTypes, const int* choices) {
    std::vector<std::shared_ptr<const Interaction>> shared;
    for (const Interaction& interaction : interactions) {
        check(interaction);
        shared.push_back(std::make_shared<const Interaction>(interaction));
    }
    auto place = typePairs.begin();
    for (int a = 0; a < numTypes; a++)
        for (int b = a; b < numTypes; b++)
            place = std::next(typePairs.insert_or_assign(place, {a, b}, shared.at(choices[static_cast<size_t>(a) * numTypes + b])));
}

void GalaPairForce::setChargeParameters(const Interaction& interaction) {
    check(interaction);
    chargeInteraction = interaction;
}

void GalaPairForce::check(const Interaction& interaction) const {
    requireNonNegative(interaction.cutoff, "A cutoff");
    requireFinite(interaction.contact, "A contact distance");
    if (interaction.cutoff > 0)
        requireIndex(interaction.function, functions.size(), "Function");
    if (interaction.parameters.size() > MaxParameters)
        throw OpenMMException("A pair function takes at most " + std::to_string(MaxParameters) + " parameters");
    for (double parameter : interaction.parameters)
        requireFinite(parameter, "A parameter");
}

void GalaPairForce::updateParametersInContext(OpenMM::Context& context) {
    dynamic_cast<Impl&>(getImplInContext(context)).updateParameters(getContextImpl(context));
}

OpenMM::ForceImpl* GalaPairForce::createImpl() const {
    return new Impl(*this);
}

}  // namespace Gala
