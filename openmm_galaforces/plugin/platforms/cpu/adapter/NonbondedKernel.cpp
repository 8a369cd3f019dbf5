// OpenMM's NonbondedForce with a cutoff or with PME, as expressions on our loops.

#include "Mesh.h"
#include "PairKernels.h"
#include "bonded/BondedTask.h"
#include "openmm/internal/NonbondedForceImpl.h"
#include "openmm/reference/SimTKOpenMMRealType.h"
#include "pairs/ExpressionPasses.h"

#include <iomanip>
#include <sstream>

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

/** Everything but the mesh.  As a task, it is the dispersion correction. */
class DirectSpace : public Task {
public:
    DirectSpace(Engine& engine, const NonbondedForce& force, const Settings& settings) : engine(engine) {
        PairDefinition lennardJones = settings.lennardJones, coulomb = lennardJones;
        lennardJones.columns.resize(2);
        for (int i = 0; i < force.getNumParticles(); i++) {
            double charge, sigma, epsilon;
            force.getParticleParameters(i, charge, sigma, epsilon);
            charges.push_back(charge);
            lennardJones.columns[0].push_back(epsilon == 0 ? 0 : sigma);
            lennardJones.columns[1].push_back(epsilon);
        }
        coulomb.energy = settings.coulomb;
        coulomb.parameters = {"q"};
        coulomb.columns = {charges};
        coulomb.switchDistance.reset();
        for (const PairDefinition& definition : {lennardJones, coulomb})
            pairs.emplace_back(engine, definition, false);

        TermTable scaled, excluded;
        for (int k = 0; k < force.getNumExceptions(); k++) {
            int i, j;
            double product, sigma, epsilon;
            force.getExceptionParameters(k, i, j, product, sigma, epsilon);
            if (NeighborForce::Exclusion{i, j} != settings.exceptions[k])
                throw OpenMMException("updateParametersInContext: The set of particles in an exception has changed");
            if (product != 0 || epsilon != 0)
                scaled.add({i, j}, {ONE_4PI_EPS0 * product, sigma, epsilon});
            if (settings.alpha > 0 && charges[i] * charges[j] != 0)
                excluded.add({i, j}, {ONE_4PI_EPS0 * charges[i] * charges[j], settings.alpha});
        }
        addBonds("a/r+4*c*((b/r)^12-(b/r)^6)", std::move(scaled), settings);
        addBonds("-a*select(step(b*r-1e-6),erf(b*r)/r,b*limit)" + defining("limit", M_2_SQRTPI), std::move(excluded), settings);
        if (lennardJones.periodic && force.getUseDispersionCorrection())
            dispersion = NonbondedForceImpl::calcDispersionCorrection(engine.state.system, force);
    }

    void tabulate() {
        for (ExpressionPasses& passes : pairs)
            passes.tabulate({});
    }

    void submit(int forceGroup) {
        for (ExpressionPasses& passes : pairs)
            passes.submit(forceGroup);
        for (BondedTask& task : bonds)
            engine.submit(task, forceGroup);
        engine.submit(*this, forceGroup);
    }

    Tally prepare(const Evaluation& evaluation) override { return Tally::ofDensity(dispersion / evaluation.box.volume()); }
    Tally compute(const Evaluation&, int, ShareForces&) override { return {}; }

    std::vector<double> charges;

private:
    void addBonds(const std::string& energy, TermTable terms, const Settings& settings) {
        if (terms.size == 0)
            return;
        TermFormula formula(settings.periodicExceptions);
        for (size_t i = 0; i < terms.parameters.size(); i++)
            formula.addParameter(std::string(1, "abc"[i]));
        formula.scope.variables["r"] = formula.distance(0, 1);
        formula.energy = formula.scope.parse(energy);
        bonds.emplace_back(engine, formula, std::move(terms));
    }

    Engine& engine;
    std::deque<ExpressionPasses> pairs;
    std::deque<BondedTask> bonds;
    double dispersion = 0;
};

class NonbondedKernel : public CalcNonbondedForceKernel {
public:
    explicit NonbondedKernel(std::shared_ptr<ContextEngine> engine) : CalcNonbondedForceKernel(Name(), engine->context.getPlatform()), engine(engine) {}

    void initialize(const System& system, const NonbondedForce& force) override {
        const bool ours = engine->coverage.claim(force, [&] {
            requireCovered(force);
            readSettings(system, force);
            update(force);
            if (force.getIncludeDirectSpace())
                direct->tabulate();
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
        update(force);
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
    void requireCovered(const NonbondedForce& force) const {
        if (force.getNumParticleParameterOffsets() + force.getNumExceptionParameterOffsets() > 0)
            throw Unsupported("it has parameter offsets");
        const auto method = force.getNonbondedMethod();
        if (method == NonbondedForce::NoCutoff || !(force.getCutoffDistance() > 0))
            throw Unsupported("it has no cutoff");
        if (method != NonbondedForce::PME && method != NonbondedForce::CutoffPeriodic && method != NonbondedForce::CutoffNonPeriodic)
            throw Unsupported("its method is neither a cutoff nor PME");
        if (method == NonbondedForce::PME && !engine->context.getPlatform().supportsKernels({CalcPmeReciprocalForceKernel::Name()}))
            throw Unsupported("OpenMM's PME plugin is not loaded");
    }

    void readSettings(const System& system, const NonbondedForce& force) {
        directGroup = force.getForceGroup();
        meshGroup = force.getReciprocalSpaceForceGroup() < 0 ? directGroup : force.getReciprocalSpaceForceGroup();
        settings.exceptions.resize(force.getNumExceptions());
        for (int k = 0; k < force.getNumExceptions(); k++) {
            double unused;
            force.getExceptionParameters(k, settings.exceptions[k][0], settings.exceptions[k][1], unused, unused, unused);
        }
        PairDefinition& definition = settings.lennardJones;
        definition.name = force.getName();
        definition.energy = "4*sqrt(e1*e2)*(x^12-x^6); x=0.5*(s1+s2)/r";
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

    void update(const NonbondedForce& force) {
        auto changed = std::make_unique<DirectSpace>(*engine, force, settings);
        if (settings.alpha > 0 && !(mesh && mesh->setCharges(changed->charges)))
            mesh = std::make_unique<Mesh>(*engine, changed->charges, settings.alpha, settings.meshSize);
        direct = std::move(changed);
    }

    std::shared_ptr<ContextEngine> engine;
    Settings settings;
    int directGroup = 0, meshGroup = 0;
    std::unique_ptr<DirectSpace> direct;
    std::unique_ptr<Mesh> mesh;
    Stock<CalcNonbondedForceKernel> stock;
};

}  // namespace

KernelImpl* createNonbondedKernel(const std::shared_ptr<ContextEngine>& engine) {
    return new NonbondedKernel(engine);
}

}  // namespace Gala
