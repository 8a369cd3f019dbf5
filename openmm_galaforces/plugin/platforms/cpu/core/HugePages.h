#pragma once

#include <cstddef>
#include <vector>

namespace Gala {

/** Asks for pages of 2 MB, so that a large array's scattered reads do not each miss the table of addresses too. */
void preferHugePages(void* data, size_t bytes);

/** For one share's buffer.  Each of many writes only a little of its own, which is all that should take up memory. */
inline void preferHugePagesForShare(int numShares, void* data, size_t bytes) {
    constexpr int FewShares = 8;
    if (numShares <= FewShares)
        preferHugePages(data, bytes);
}

template <class... Items>
void preferHugePages(std::vector<Items>&... arrays) {
    (preferHugePages(arrays.data(), arrays.size() * sizeof(Items)), ...);
}

}  // namespace Gala
