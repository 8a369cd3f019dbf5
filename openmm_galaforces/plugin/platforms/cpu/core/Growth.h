#pragma once

#include <cstddef>
#include <vector>

namespace Gala {

/** Never shrinks, and grows with some room to spare. */
template <class Item>
void ensureSize(std::vector<Item>& items, size_t size) {
    if (items.size() < size) {
        items.reserve(size + size / 8);
        items.resize(items.capacity());
    }
}

}  // namespace Gala
