// Just enough of CUDA to run the kernel of `warps` on one CPU thread.
// Each thread of a warp runs alone up to its next barrier, and their order turns at every barrier,
// so a missing barrier shows. Device memory starts as rubbish.
#include <csetjmp>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <functional>
#include <math.h>
#include <ucontext.h>

#define __global__
#define __device__
#define __shared__ static
#define __forceinline__ inline
#define __launch_bounds__(...)
#define __popc __builtin_popcount
static int __popcll(uint64_t x) { return __builtin_popcountll(x); }

enum cudaError_t { cudaSuccess, cudaErrorMemoryAllocation, cudaMemcpyDefault };
static const char* cudaGetErrorString(cudaError_t) { return "out of memory"; }
static cudaError_t cudaGetLastError() { return cudaSuccess; }
static cudaError_t cudaFree(void* memory) { return free(memory), cudaSuccess; }
static cudaError_t cudaMalloc(void** memory, size_t bytes) {
    if (getenv("MOCK_GPU_IS_FULL")) return cudaErrorMemoryAllocation;
    return *memory = memset(malloc(bytes), 0x7f, bytes), cudaSuccess;
}
static cudaError_t cudaMemcpy2D(
    void* to, size_t to_pitch, void* from, size_t from_pitch, size_t width, size_t rows, int) {
    while (rows--) memcpy((char*)to + rows * to_pitch, (char*)from + rows * from_pitch, width);
    return cudaSuccess;
}

constexpr int THREADS = 32;
static struct { unsigned x; } threadIdx, blockIdx;
static jmp_buf scheduler, threads[THREADS];  // swapcontext would make a system call each time
static std::function<void()> running;
static int finished;

static void __syncwarp() { if (!_setjmp(threads[threadIdx.x])) _longjmp(scheduler, 1); }
static uint32_t __ballot_sync(uint32_t, bool vote) {
    static uint32_t votes;
    votes = votes & ~(1u << threadIdx.x) | uint32_t(vote) << threadIdx.x;
    __syncwarp();
    const uint32_t all = votes;
    __syncwarp();
    return all;
}

static void start_thread() {
    static char stacks[THREADS][1 << 18];
    static ucontext_t own;
    getcontext(&own);
    own.uc_stack.ss_sp = stacks[threadIdx.x], own.uc_stack.ss_size = sizeof *stacks;
    makecontext(&own, [] { running(), finished++, _longjmp(scheduler, 1); }, 0);
    setcontext(&own);
}

struct Launch {
    size_t blocks;
    Launch(size_t blocks, int) : blocks(blocks) {}
    void operator*(std::function<void()> kernel) {
        static unsigned round, turn;
        running = kernel;
        for (blockIdx.x = 0; blockIdx.x < blocks; blockIdx.x++) {
            for (round = finished = 0; !finished; round++)
                for (turn = 0; turn < THREADS; turn++) {
                    threadIdx.x = (round + blockIdx.x) % 2 ? turn : THREADS - 1 - turn;
                    if (!_setjmp(scheduler)) round ? _longjmp(threads[threadIdx.x], 1) : start_thread();
                }
            if (finished < THREADS) abort();  // some threads met a barrier that others did not
        }
    }
};
