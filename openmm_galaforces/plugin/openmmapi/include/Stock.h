#pragma once

#include "openmm/Kernel.h"
#include "openmm/internal/ContextImpl.h"

namespace Gala {

/** The kernel that the platform would have made without us.  The library of each platform defines this. */
OpenMM::KernelImpl* createStockKernel(const std::string& name, OpenMM::ContextImpl& context);

/** Holds such a kernel, for whatever one of ours leaves to it. */
template <class Interface>
class Stock {
public:
    void create(OpenMM::ContextImpl& context) { adopt(OpenMM::Kernel(createStockKernel(Interface::Name(), context))); }
    void adopt(const OpenMM::Kernel& created) {
        owner = created;
        kernel = &owner.getAs<Interface>();
    }
    explicit operator bool() const { return kernel != nullptr; }
    Interface* operator->() const { return kernel; }

private:
    OpenMM::Kernel owner;
    Interface* kernel = nullptr;
};

}  // namespace Gala
