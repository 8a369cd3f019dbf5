#pragma once

#include "openmm/KernelImpl.h"

#include <map>
#include <string>
#include <vector>

namespace Gala {

/** Kernels that a factory makes by name, all from the same argument. */
template <class... Kernels>
struct KernelList {
    static std::vector<std::string> names() { return {Kernels::Name()...}; }

    /** Null if none has that name. */
    template <class Shared>
    static OpenMM::KernelImpl* create(const std::string& name, Shared& shared) {
        using Creator = OpenMM::KernelImpl* (*)(Shared&);
        const std::map<std::string, Creator> creators{{Kernels::Name(), &make<Kernels, Shared>}...};
        const auto found = creators.find(name);
        return found == creators.end() ? nullptr : found->second(shared);
    }

private:
    template <class Kernel, class Shared>
    static OpenMM::KernelImpl* make(Shared& shared) {
        return new Kernel(shared);
    }
};

}  // namespace Gala
