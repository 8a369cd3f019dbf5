#pragma once

#include <cstddef>
#include <vector>

namespace Gala {

/** Each of more shares writes only a little of its buffer, which is all that should take up memory. */
constexpr size_t FewShares = 8;

/** Asks for pages of 2 MB, so that a large array's scattered reads do not each miss the table of addresses too. */
void preferHugePages(void* data, size_t bytes);

template <class... Items>
void preferHugePages(std::vector<Items>&... arrays) {
    (preferHugePages(arrays.data(), arrays.size() * sizeof(Items)), ...);
}

}  // namespace Gala
