#pragma once

#include <exception>
#include <string>

namespace Gala {

/** An exception that reached ctypes would end the process, so each becomes a message for Python to raise. */
template <class Action>
static const char* attempt(Action action) {
    thread_local std::string message;
    try {
        action();
        return nullptr;
    } catch (const std::exception& error) {
        message = error.what();
        return message.c_str();
    }
}

}  // namespace Gala
