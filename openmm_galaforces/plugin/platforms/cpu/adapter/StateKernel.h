#pragma once

#include "ContextEngine.h"
#include "Stock.h"
#include "openmm/kernels.h"

namespace Gala {

/** OpenMM's own kernel, and so its own checkpoints, which the engine is told of. */
class StateKernel : public OpenMM::UpdateStateDataKernel {
    using Context = OpenMM::ContextImpl;
    using Vectors = std::vector<Vec3>;

public:
    explicit StateKernel(std::shared_ptr<ContextEngine> engine) : UpdateStateDataKernel(Name(), engine->context.getPlatform()), engine(engine) {
        stock.create(engine->context);
    }

    void createCheckpoint(Context& context, std::ostream& stream) override {
        engine->seedNoise();
        engine->epoch++;
        stock->createCheckpoint(context, stream);
    }
    void loadCheckpoint(Context& context, std::istream& stream) override {
        engine->epoch++;
        stock->loadCheckpoint(context, stream);
    }

    void initialize(const OpenMM::System& system) override { stock->initialize(system); }
    double getTime(const Context& context) const override { return stock->getTime(context); }
    void setTime(Context& context, double time) override { stock->setTime(context, time); }
    long long getStepCount(const Context& context) const override { return stock->getStepCount(context); }
    void setStepCount(const Context& context, long long count) override { stock->setStepCount(context, count); }
    void getPositions(Context& context, Vectors& out, bool allowPeriodic) override { stock->getPositions(context, out, allowPeriodic); }
    void setPositions(Context& context, const Vectors& positions) override { stock->setPositions(context, positions); }
    void getVelocities(Context& context, Vectors& out) override { stock->getVelocities(context, out); }
    void setVelocities(Context& context, const Vectors& velocities) override {
        engine->announce();  // this call is the last that a new Context makes
        stock->setVelocities(context, velocities);
    }
    void computeShiftedVelocities(Context& context, double shift, Vectors& out) override { stock->computeShiftedVelocities(context, shift, out); }
    void getForces(Context& context, Vectors& out) override { stock->getForces(context, out); }
    void getEnergyParameterDerivatives(Context& context, std::map<std::string, double>& out) override {
        stock->getEnergyParameterDerivatives(context, out);
        for (const auto& parameter : context.getParameters())  // OpenMM's evaluation would have put these zeros
            out.try_emplace(parameter.first, 0);
    }
    void getPeriodicBoxVectors(Context& context, Vec3& a, Vec3& b, Vec3& c) const override { stock->getPeriodicBoxVectors(context, a, b, c); }
    void setPeriodicBoxVectors(Context& context, const Vec3& a, const Vec3& b, const Vec3& c) override {
        stock->setPeriodicBoxVectors(context, a, b, c);
    }

private:
    std::shared_ptr<ContextEngine> engine;
    Stock<OpenMM::UpdateStateDataKernel> stock;
};

}  // namespace Gala
