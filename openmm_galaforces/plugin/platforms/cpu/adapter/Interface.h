#pragma once

// What the functions that Python calls have in common.

#include "ContextAccess.h"
#include "ContextEngine.h"

namespace Gala {

inline std::shared_ptr<ContextEngine> leadingEngine(void* context) {
    auto engine = findEngine(implOf(*static_cast<OpenMM::Context*>(context)));
    return engine && engine->leadsEvaluations ? engine : nullptr;
}

constexpr const char* NotLeading = "This Context does not run on our kernels";

inline std::shared_ptr<ContextEngine> requireEngine(void* context) {
    if (auto engine = leadingEngine(context))
        return engine;
    throw OpenMM::OpenMMException(NotLeading);
}

/** Python sizes its arrays by the System. */
inline void requireParticles(const Engine& engine, int count) {
    if (count != engine.state.numParticles())
        throw OpenMM::OpenMMException("The System has changed since its Context was made");
}

/** An exception that reached ctypes would end the process, so each becomes a message for Python to pass on. */
template <class Action>
const char* attempt(Action action) {
    thread_local std::string message;
    try {
        message.clear();
        if constexpr (std::is_void_v<decltype(action())>)
            action();
        else
            message = action();
    } catch (const std::exception& error) {
        message = error.what();
    }
    return message.empty() ? nullptr : message.c_str();
}

}  // namespace Gala
