// OpenMM's NonbondedForce with a cutoff or with PME, as expressions on our loops.

#include "Mesh.h"
#include "NonbondedParameters.h"
#include "PairKernels.h"
#include "bonded/CoordinateTask.h"
#include "openmm/internal/NonbondedForceImpl.h"
#include "openmm/reference/SimTKOpenMMRealType.h"
#include "pairs/ExpressionPasses.h"
#include "pairs/LorentzBerthelot.h"

#include <iomanip>
#include <sstream>
#include <utility>

using namespace OpenMM;

namespace Gala {

namespace {

std::string defining(const std::string& name, double value) {
    std::ostringstream text;
    text.imbue(std::locale::classic());
    text << "; " << name << "=" << std::setprecision(17) << value;
    return text.str();
}

/** What stays as it was when parameters are updated. */
struct Settings {
    PairDefinition lennardJones;
    std::string coulomb;
    std::vector<NeighborForce::Exclusion> exceptions;
    bool periodicExceptions = false;
    double alpha = 0;
    std::array<int, 3> meshSize{};
};

using Values = NonbondedParameters::Values;

std::vector<double> chargesOf(const Values& values) {
    std::vector<double> charges;
    for (const NonbondedParameters::Row& row : values.particles)
        charges.push_back(row[NonbondedParameters::Charge]);
    return charges;
}

/** Sigma and epsilon. */
ParameterColumns sizesOf(const Values& values) {
    ParameterColumns columns(2);
    for (const auto& [charge, sigma, epsilon] : values.particles) {
        columns[0].push_back(epsilon == 0 ? 0 : sigma);
        columns[1].push_back(epsilon);
    }
    return columns;
}

/** Everything but the mesh.  As a task, it is the dispersion correction. */
class DirectSpace : public Task {
public:
    DirectSpace(Engine& engine, const Values& values, const Settings& settings)
        : engine(engine), settings(settings), lennardJones(engine, lennardJonesOf(values), false), coulomb(engine, coulombOf(values), false) {
        setExceptions(values);
    }

    void start() {
        lennardJones.start({});
        coulomb.start({});
    }

    void setValues(const Values& values) {
        lennardJones.setColumns(sizesOf(values));
        coulomb.setColumns({chargesOf(values)});
        setExceptions(values);
    }

    void submit(int forceGroup) {
        lennardJones.submit(forceGroup);
        coulomb.submit(forceGroup);
        for (std::optional<CoordinateTask>& task : bonds)
            if (task)
                engine.submit(*task, forceGroup);
        engine.submit(*this, forceGroup);
    }

    Tally prepare(const Evaluation& evaluation) override { return Tally::ofDensity(dispersion / evaluation.box.volume()); }
    Tally compute(const Evaluation&, int, ShareForces&) override { return {}; }

    /** The correction, times the volume. */
    double dispersion = 0;

private:
    PairDefinition lennardJonesOf(const Values& values) const {
        PairDefinition definition = settings.lennardJones;
        definition.columns = sizesOf(values);
        definition.isLorentzBerthelot = true;
        return definition;
    }

    PairDefinition coulombOf(const Values& values) const {
        PairDefinition definition = settings.lennardJones;
        definition.energy = settings.coulomb;
        definition.parameters = {"q"};
        definition.isEwald = settings.alpha > 0;
        definition.columns = {chargesOf(values)};
        definition.switchDistance.reset();
        return definition;
    }

    void setExceptions(const Values& values) {
        const std::vector<double> charges = chargesOf(values);
        TermTable scaled, excluded;
        std::vector<int> pair;
        std::vector<double> numbers;
        for (size_t k = 0; k < values.exceptions.size(); k++) {
            const auto [i, j] = settings.exceptions[k];
            const auto [product, sigma, epsilon] = values.exceptions[k];
            if (product != 0 || epsilon != 0)
                scaled.add(pair = {i, j}, numbers = {ONE_4PI_EPS0 * product, sigma, epsilon});
            if (settings.alpha > 0 && charges[i] * charges[j] != 0)
                excluded.add(pair = {i, j}, numbers = {ONE_4PI_EPS0 * charges[i] * charges[j], settings.alpha});
        }
        static const std::string OfMesh = "-a*select(step(b*r-1e-6),erf(b*r)/r,b*limit)" + defining("limit", M_2_SQRTPI);
        setBonds(bonds[0], "a/r+4*c*((b/r)^12-(b/r)^6)", std::move(scaled));
        setBonds(bonds[1], OfMesh, std::move(excluded));
    }

    void setBonds(std::optional<CoordinateTask>& task, const std::string& energy, TermTable terms) {
        if (task && task->adoptParameters(terms))
            return;
        task.reset();
        if (terms.size == 0)
            return;
        TermFormula formula(settings.periodicExceptions);
        for (size_t i = 0; i < terms.parameters.size(); i++)
            formula.addParameter(std::string(1, "abc"[i]));
        const Value r = formula.scope.addInput("r");
        formula.energy = formula.scope.parse(energy);
        task.emplace(engine, formula, std::move(terms), CoordinateTask::Kind::Distance, r);
    }

    Engine& engine;
    const Settings& settings;
    ExpressionPasses lennardJones, coulomb;
    std::optional<CoordinateTask> bonds[2];
};

class NonbondedKernel : public CalcNonbondedForceKernel {
public:
    explicit NonbondedKernel(std::shared_ptr<ContextEngine> engine) : CalcNonbondedForceKernel(Name(), engine->context.getPlatform()), engine(engine) {}

    void initialize(const System& system, const NonbondedForce& force) override {
        const bool ours = engine->coverage.claim(force, [&] {
            parameters = NonbondedParameters(force);
            readSettings(system, force);
            const Values values = parameters.at(globals = parameters.defaults);
            direct = std::make_unique<DirectSpace>(*engine, values, settings);
            updateMesh(values);
            updateDispersion(force);
            if (force.getIncludeDirectSpace())
                direct->start();
        });
        if (ours)
            return;
        direct.reset();
        mesh.reset();
        stock.create(engine->context);
        stock->initialize(system, force);
    }

    double execute(ContextImpl& context, bool includeForces, bool includeEnergy, bool includeDirect, bool includeReciprocal) override {
        if (stock)
            return stock->execute(context, includeForces, includeEnergy, includeDirect, includeReciprocal);
        if (std::vector<double> present = valuesOf(parameters.globals); present != globals)
            update(std::move(present));
        if (std::exchange(epoch, engine->epoch) != engine->epoch && mesh && mesh->holdsUncharged()) {
            mesh.reset();  // so that it is that of a restart
            updateMesh(parameters.at(globals));
        }
        if (includeDirect)
            direct->submit(directGroup);
        if (includeReciprocal && mesh)
            engine->submit(*mesh, meshGroup);
        return 0;
    }

    void copyParametersToContext(ContextImpl& context, const NonbondedForce& force, int a, int b, int c, int d) override {
        if (stock)
            return stock->copyParametersToContext(context, force, a, b, c, d);
        if (force.getNumParticles() != settings.lennardJones.numParticles)
            throw OpenMMException("updateParametersInContext: The number of particles has changed");
        if (force.getNumExceptions() != static_cast<int>(settings.exceptions.size()))
            throw OpenMMException("updateParametersInContext: The number of exceptions has changed");
        NonbondedParameters changed(force);
        if (changed.exceptionPairs != settings.exceptions)
            throw OpenMMException("updateParametersInContext: The set of particles in an exception has changed");
        std::vector<double> present = valuesOf(changed.globals);
        parameters = std::move(changed);
        update(std::move(present));
        updateDispersion(force);
    }

    void getPMEParameters(double& alpha, int& nx, int& ny, int& nz) const override {
        if (stock)
            return stock->getPMEParameters(alpha, nx, ny, nz);
        if (!mesh)
            throw OpenMMException("getPMEParametersInContext: This Context is not using PME");
        mesh->getParameters(alpha, nx, ny, nz);
    }

    void getLJPMEParameters(double& alpha, int& nx, int& ny, int& nz) const override {
        if (!stock)
            throw OpenMMException("getLJPMEParametersInContext: This Context is not using LJPME");
        stock->getLJPMEParameters(alpha, nx, ny, nz);
    }

private:
    void readSettings(const System& system, const NonbondedForce& force) {
        directGroup = force.getForceGroup();
        meshGroup = force.getReciprocalSpaceForceGroup() < 0 ? directGroup : force.getReciprocalSpaceForceGroup();
        settings.exceptions = parameters.exceptionPairs;
        PairDefinition& definition = settings.lennardJones;
        definition.name = force.getName();
        definition.energy = LorentzBerthelot::Energy;
        definition.parameters = {"s", "e"};
        definition.numParticles = force.getNumParticles();
        definition.periodic = force.usesPeriodicBoundaryConditions();
        definition.cutoff = force.getCutoffDistance();
        if (force.getUseSwitchingFunction())
            definition.switchDistance = force.getSwitchingDistance();
        definition.exclusions = std::make_shared<const Exclusions>(definition.numParticles, settings.exceptions);
        settings.periodicExceptions = definition.periodic && force.getExceptionsUsePeriodicBoundaryConditions();

        if (force.getNonbondedMethod() == NonbondedForce::PME) {
            NonbondedForceImpl::calcPMEParameters(system, force, settings.alpha, settings.meshSize[0], settings.meshSize[1], settings.meshSize[2], false);
            settings.coulomb = "q1*q2*f*erfc(alpha*r)/r" + defining("alpha", settings.alpha);
        } else {
            settings.coulomb = "q1*q2*f*(1/r+((e-1)*r^2/c^3-3*e/c)/(2*e+1))" + defining("e", force.getReactionFieldDielectric()) +
                               defining("c", definition.cutoff);
        }
        settings.coulomb += defining("f", ONE_4PI_EPS0);
    }

    std::vector<double> valuesOf(const std::vector<std::string>& names) const {
        std::vector<double> values;
        for (const std::string& name : names)
            values.push_back(engine->state.parameter(name));
        return values;
    }

    void update(std::vector<double> globalValues) {
        const Values values = parameters.at(globalValues);
        direct->setValues(values);
        updateMesh(values);
        globals = std::move(globalValues);
    }

    void updateMesh(const Values& values) {
        if (settings.alpha > 0 && !(mesh && mesh->setCharges(chargesOf(values))))
            mesh = std::make_unique<Mesh>(*engine, chargesOf(values), settings.alpha, settings.meshSize, mesh.get());
    }

    /** As in OpenMM, it takes the offsets at the default values of their parameters. */
    void updateDispersion(const NonbondedForce& force) {
        const bool applies = settings.lennardJones.periodic && force.getUseDispersionCorrection();
        direct->dispersion = applies ? NonbondedForceImpl::calcDispersionCorrection(engine->state.system, force) : 0;
    }

    std::shared_ptr<ContextEngine> engine;
    Settings settings;
    NonbondedParameters parameters;
    std::vector<double> globals;
    int directGroup = 0, meshGroup = 0, epoch = 0;
    std::unique_ptr<DirectSpace> direct;
    std::unique_ptr<Mesh> mesh;
    Stock<CalcNonbondedForceKernel> stock;
};

}  // namespace

KernelImpl* createNonbondedKernel(const std::shared_ptr<ContextEngine>& engine) {
    return new NonbondedKernel(engine);
}

}  // namespace Gala
