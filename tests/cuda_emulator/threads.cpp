#include "threads.h"

#include <algorithm>
#include <cstdlib>

// Saves the registers that a callee must keep, and goes on where another stack stopped. swapcontext would do the same,
// but with a system call each time, and a pair kernel switches at every shuffle.
extern "C" void switchStack(void** saved, void* next);
asm(R"(
    .pushsection .text
    .globl switchStack
    .hidden switchStack
switchStack:
    push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
    mov %rsp, (%rdi)
    mov %rsi, %rsp
    pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
    ret
    .popsection
)");

namespace emulator {

Launch launch;

namespace {

constexpr unsigned SavedRegisters = 6;
constexpr size_t StackBytes = 65536 + 192;  // not a power of two, or all stacks would compete for one cache set

enum class State { AtWarpBarrier, AtBlockBarrier, Ended };

struct Fibre {
    void* stack;
    Index index;
    State state;
};

Fibre fibres[MaxBlockSize], *running;
void* schedulerStack;
Entry kernel;
void** kernelArguments;

void pauseAs(State state) {
    running->state = state;
    switchStack(&running->stack, schedulerStack);
}

void fibreMain() {
    kernel(kernelArguments);
    pauseAs(State::Ended);
}

Index unflatten(unsigned i, Index size) { return {i % size.x, i / size.x % size.y, i / (size.x * size.y)}; }

/** Makes a stack from which switchStack returns into fibreMain, aligned as after a call. */
void prepare(unsigned thread) {
    static char* stacks = static_cast<char*>(aligned_alloc(64, MaxBlockSize * StackBytes));
    void** returnAddress = reinterpret_cast<void**>(stacks + (thread + 1) * StackBytes) - 2;
    *returnAddress = reinterpret_cast<void*>(fibreMain);
    fibres[thread] = {static_cast<void*>(returnAddress - SavedRegisters), unflatten(thread, launch.blockSize),
                      State::AtBlockBarrier};
}

/** Resumes the threads that wait at one kind of barrier. Returns whether any now waits for its warp. */
bool runPass(Fibre* warp, unsigned lanes, State waiting) {
    bool needsAnother = false;
    launch.pass++;
    for (unsigned lane = 0; lane < lanes; lane++) {
        if (warp[lane].state != waiting)
            continue;
        running = warp + lane;
        launch.lane = lane;
        launch.thread = running->index;
        switchStack(&schedulerStack, running->stack);
        needsAnother |= running->state == State::AtWarpBarrier;
    }
    return needsAnother;
}

void runBlock(unsigned threads) {
    for (unsigned thread = 0; thread < threads; thread++)
        prepare(thread);
    while (std::any_of(fibres, fibres + threads, [](const Fibre& each) { return each.state != State::Ended; }))
        for (unsigned first = 0; first < threads; first += WarpSize) {
            const unsigned lanes = std::min(WarpSize, threads - first);
            State waiting = State::AtBlockBarrier;
            while (runPass(fibres + first, lanes, waiting))
                waiting = State::AtWarpBarrier;
        }
}

}  // namespace

void syncWarp() { pauseAs(State::AtWarpBarrier); }
void syncBlock() { pauseAs(State::AtBlockBarrier); }

void runGrid(Entry entry, void** arguments, Index gridSize, Index blockSize) {
    kernel = entry;
    kernelArguments = arguments;
    launch.gridSize = gridSize;
    launch.blockSize = blockSize;
    for (unsigned block = 0; block < gridSize.x * gridSize.y * gridSize.z; block++) {
        launch.block = unflatten(block, gridSize);
        runBlock(blockSize.x * blockSize.y * blockSize.z);
    }
}

}  // namespace emulator
