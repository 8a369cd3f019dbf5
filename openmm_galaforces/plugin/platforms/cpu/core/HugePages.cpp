#include "HugePages.h"

#include <memory>
#include <sys/mman.h>

namespace Gala {

void preferHugePages([[maybe_unused]] void* data, [[maybe_unused]] size_t bytes) {
#ifdef MADV_HUGEPAGE
    constexpr size_t Page = size_t{2} << 20;
    constexpr int Collapse = 25;  // MADV_COLLAPSE of Linux 6.1, for what is in use already.  A refusal does no harm.
    if (std::align(Page, Page, data, bytes) == nullptr)
        return;
    madvise(data, bytes / Page * Page, MADV_HUGEPAGE);
    madvise(data, bytes / Page * Page, Collapse);
#endif
}

}  // namespace Gala
