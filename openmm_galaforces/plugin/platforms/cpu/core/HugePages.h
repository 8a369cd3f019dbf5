#pragma once

#include <cstddef>
#include <vector>

namespace Gala {

/** Asks for pages of 2 MB, so that a large array's scattered reads do not each miss the table of addresses too. */
void preferHugePages(void* data, size_t bytes);

template <class... Items>
void preferHugePages(std::vector<Items>&... arrays) {
    (preferHugePages(arrays.data(), arrays.size() * sizeof(Items)), ...);
}

}  // namespace Gala
