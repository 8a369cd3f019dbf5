#include "TermTask.h"

#include "PluginForce.h"
#include "simd/Prefetch.h"

#include <algorithm>

namespace Gala {

void TermTable::add(const std::vector<int>& particles, const std::vector<double>& values) {
    if (size++ == 0) {
        members.resize(particles.size());
        parameters.resize(values.size());
    }
    if (particles.size() != members.size() || values.size() != parameters.size())
        throw OpenMM::OpenMMException("The terms of a force differ in their numbers of particles or parameters");
    for (size_t i = 0; i < particles.size(); i++)
        members[i].push_back(particles[i]);
    for (size_t i = 0; i < values.size(); i++)
        parameters[i].push_back(values[i]);
}

TermTask::TermTask(Engine& engine, const TermFormula& formula, TermTable given)
    : engine(engine), terms(std::move(given)), periodic(formula.periodic),
      numCommonInputs(static_cast<int>(commonInputs(formula).size())), uniforms(BoxEntries + formula.globals.size()) {
    if (terms.size > 0 && terms.parameters.size() != formula.parameters.size())
        throw OpenMM::OpenMMException("A term has the wrong number of parameters");
    for (const auto& [name, value] : formula.globals)
        globalNames.push_back(name);
    for (int share = 0; share < engine.pool.size(); share++) {
        Range range{engine.pool.boundary(terms.size, share), engine.pool.boundary(terms.size, share + 1), {}};
        for (const std::vector<int>& column : terms.members)
            for (int k = range.begin; k < range.end; k++) {
                requireIndex(column[k], engine.masses.size(), "Particle");
                if (range.blocks.empty() || range.blocks.back() != column[k] / ShareForces::BlockSize)
                    range.blocks.push_back(column[k] / ShareForces::BlockSize);
            }
        std::sort(range.blocks.begin(), range.blocks.end());
        range.blocks.erase(std::unique(range.blocks.begin(), range.blocks.end()), range.blocks.end());
        ranges.push_back(std::move(range));
    }
    for (std::vector<int>& column : terms.members)
        column.resize(terms.size + MaxLanes, column.back());
    for (std::vector<double>& column : terms.parameters)
        column.resize(terms.size + MaxLanes, column.back());
}

bool TermTask::adoptParameters(const TermTable& changed) {
    if (changed.size != terms.size || changed.members.size() != terms.members.size())
        return false;
    for (size_t i = 0; i < changed.members.size(); i++)
        if (!std::equal(changed.members[i].begin(), changed.members[i].end(), terms.members[i].begin()))
            return false;
    if (changed.parameters.size() != terms.parameters.size())
        throw OpenMM::OpenMMException("A term has the wrong number of parameters");
    for (size_t i = 0; i < changed.parameters.size(); i++)
        std::copy(changed.parameters[i].begin(), changed.parameters[i].end(), terms.parameters[i].begin());
    return true;
}

std::vector<Value> TermTask::commonInputs(const TermFormula& formula) {
    std::vector<Value> inputs = formula.box;
    for (const auto& [name, value] : formula.globals)
        inputs.push_back(value);
    inputs.insert(inputs.end(), formula.parameters.begin(), formula.parameters.end());
    return inputs;
}

void TermTask::fillUniforms(Program& program) const {
    for (int i = 0; i < static_cast<int>(uniforms.size()); i++)
        if (program.uses(i))
            program.fill(i, uniforms[i]);
}

void TermTask::touch(const Range& range, ShareForces& forces) {
    for (const int block : range.blocks)
        forces.touch(block);
}

void TermTask::bindParameters(Program& program, int firstTerm) const {
    for (size_t i = 0; i < terms.parameters.size(); i++)
        program.bind(static_cast<int>(uniforms.size() + i), terms.parameters[i].data() + firstTerm);
}

void TermTask::prefetchBatch(int firstTerm) const {
    if (firstTerm + BatchSize > terms.size)
        return;
    for (const std::vector<int>& column : terms.members)
        prefetchToRead(&column[firstTerm], BatchSize * sizeof(int));
    for (const std::vector<double>& column : terms.parameters)
        prefetchToRead(&column[firstTerm], BatchSize * sizeof(double));
}

double TermTask::sumOf(const double* values, int count) {
    double sums[4] = {};
    for (int k = 0; k < count; k++)
        sums[k % 4] += values[k];
    return sums[0] + sums[1] + sums[2] + sums[3];
}

Tally TermTask::prepare(const Evaluation& evaluation) {
    const Box& box = evaluation.box;
    uniforms = {box.a[0], box.b[0], box.b[1], box.c[0], box.c[1], box.c[2]};
    for (const std::string& name : globalNames)
        uniforms.push_back(engine.state.parameter(name));
    return {};
}

}  // namespace Gala
