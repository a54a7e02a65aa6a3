// Just enough of CUDA, cuRAND and Thrust to run Brian2CUDA's programs on one CPU thread.
// Device arrays are separate from host arrays, and a kernel's threads run last to first, so a
// missing copy or a reliance on their order shows. True races are not modelled.
#include <algorithm>
#include <cassert>
#include <cstring>
#include <functional>
#include <map>
#include <math.h>
#include <numeric>
#include <random>
#include <ucontext.h>
#include <vector>

#define __CUDA_ARCH__ 750
#define __global__
#define __device__
#define __host__
#define __shared__
#define __threadfence()
#define __popcll __builtin_popcountll
using std::max;
using std::min;

enum cudaError { cudaSuccess, cudaErrorInvalidConfiguration };
enum { cudaMemcpyHostToDevice, cudaMemcpyDeviceToHost, cudaMemcpyDeviceToDevice };
enum { cudaLimitMallocHeapSize, CURAND_RNG_PSEUDO_DEFAULT };
enum curandStatus_t { CURAND_STATUS_SUCCESS };
using cudaError_t = cudaError;
constexpr int THREADS = 4;
struct cudaDeviceProp {
    int multiProcessorCount = 2, maxThreadsPerBlock = THREADS, warpSize = 1;
    int maxThreadsPerMultiProcessor = THREADS, sharedMemPerBlock = 1 << 16;
};
struct cudaFuncAttributes {
    int maxThreadsPerBlock = THREADS, numRegs = 0, sharedSizeBytes = 0;
    int localSizeBytes = 0, constSizeBytes = 0;
};
static struct { int x; } threadIdx, blockIdx, blockDim, gridDim;
static cudaError last_error;

struct Launch {
    int blocks, threads;
    Launch(int blocks, int threads, int shared = 0) : blocks(blocks), threads(threads) {}
    template <class Kernel> void operator*(Kernel kernel) {
        if (blocks < 1 || threads < 1) last_error = cudaErrorInvalidConfiguration;
        blockDim.x = threads, gridDim.x = blocks;
        for (blockIdx.x = blocks - 1; blockIdx.x >= 0; blockIdx.x--)
            for (threadIdx.x = threads - 1; threadIdx.x >= 0; threadIdx.x--) kernel();
    }
};

// Each thread of a block is a coroutine, which gives way to the next one at a barrier.
static ucontext_t scheduler, coroutines[THREADS];
static std::function<void()> running;
static bool finished[THREADS];
inline void __syncthreads() { if (running) swapcontext(&coroutines[threadIdx.x], &scheduler); }

struct LaunchWithBarriers : Launch {
    using Launch::Launch;
    void operator*(std::function<void()> kernel) {
        static char stacks[THREADS][1 << 18];
        running = kernel;
        Launch::operator*([&] {
            ucontext_t& own = coroutines[threadIdx.x];
            getcontext(&own);
            own.uc_stack.ss_sp = stacks[threadIdx.x], own.uc_stack.ss_size = sizeof *stacks;
            own.uc_link = &scheduler;
            makecontext(&own, [] { running(); finished[threadIdx.x] = true; }, 0);
            finished[threadIdx.x] = false;
            if (threadIdx.x) return;
            while (std::count(finished, finished + threads, false))
                for (threadIdx.x = threads - 1; threadIdx.x >= 0; threadIdx.x--)
                    if (!finished[threadIdx.x]) swapcontext(&scheduler, &coroutines[threadIdx.x]);
        });
        running = nullptr;
    }
};

#define SUCCEEDS(name) template <class... T> cudaError name(T...) { return cudaSuccess; }
SUCCEEDS(cudaSetDevice) SUCCEEDS(cudaGetDeviceProperties) SUCCEEDS(cudaDeviceSetLimit)
SUCCEEDS(cudaDeviceSynchronize) SUCCEEDS(cudaProfilerStop) SUCCEEDS(cudaFuncGetAttributes)
SUCCEEDS(curandSetGeneratorOffset) SUCCEEDS(curandDestroyGenerator) SUCCEEDS(curand_init)
#define DOES(what) { what; return cudaSuccess; }
inline cudaError cudaGetLastError() { return last_error; }
inline const char* cudaGetErrorString(cudaError) { return "invalid configuration"; }
inline const char* _curandGetErrorEnum(curandStatus_t) { return ""; }
inline cudaError cudaMalloc(void** p, size_t n) DOES(*p = memset(malloc(n), 0x7f, n))
inline cudaError cudaFree(void* p) DOES(free(p))
inline cudaError cudaMemset(void* p, int value, size_t n) DOES(memset(p, value, n))
inline cudaError cudaMemcpy(void* to, const void* from, size_t n, int) DOES(memcpy(to, from, n))
inline cudaError cudaMemGetInfo(size_t* spare, size_t* all) DOES(*spare = *all = 1 << 30)
template <class T> cudaError cudaMemcpyToSymbol(T& to, const void* from, size_t n)
    DOES(memcpy((void*)&to, from, n))
template <class... T> cudaError cudaOccupancyMaxPotentialBlockSize(int*, int* threads, T...)
    DOES(*threads = THREADS)
template <class... T> cudaError cudaOccupancyMaxActiveBlocksPerMultiprocessor(int* blocks, T...)
    DOES(*blocks = 1)

template <class T, class V> T atomicAdd(T* p, V value) { T old = *p; *p += value; return old; }
template <class T, class V, class W> T atomicCAS(T* p, V expected, W value) {
    T old = *p;
    if (old == expected) *p = value;
    return old;
}

struct curandState {};
using curandGenerator_t = std::mt19937_64*;
inline unsigned curand_poisson(curandState*, double mean) {
    static std::mt19937_64 generator;
    return std::poisson_distribution<unsigned>(mean)(generator);
}
#define DRAWS(what) { what; return CURAND_STATUS_SUCCESS; }
inline auto curandCreateGenerator(curandGenerator_t* g, int) DRAWS(*g = new std::mt19937_64)
inline auto curandSetPseudoRandomGeneratorSeed(curandGenerator_t g, uint64_t s) DRAWS(g->seed(s))
// As in cuRAND, these exclude 0 and include 1.
template <class T> auto curandGenerateUniform(curandGenerator_t g, T* p, size_t n)
    DRAWS(while (n--) *p++ = 1 - std::uniform_real_distribution<T>()(*g))
template <class T> auto curandGenerateNormal(curandGenerator_t g, T* p, size_t n, int, int)
    DRAWS(while (n--) *p++ = std::normal_distribution<T>()(*g))
inline auto curandGeneratePoisson(curandGenerator_t g, unsigned* p, size_t n, double mean)
    DRAWS(while (n--) *p++ = std::poisson_distribution<unsigned>(mean)(*g))
#define curandGenerateUniformDouble curandGenerateUniform
#define curandGenerateNormalDouble curandGenerateNormal

namespace thrust {
template <class T> using host_vector = std::vector<T>;
template <class T> using device_vector = std::vector<T>;
template <class T> using device_ptr = T*;
using std::copy_if, std::count_if, std::pair;
template <class T> T* raw_pointer_cast(T* p) { return p; }
template <class I> void sequence(I first, I last) { std::iota(first, last, 0); }
template <class K, class V> void sort_by_key(K first, K last, V values) {
    std::multimap<int, int> sorted;
    for (int i = 0; i < last - first; i++) sorted.emplace(first[i], values[i]);
    for (auto [key, value] : sorted) *first++ = key, *values++ = value;
}
template <class K, class V> pair<K, V> unique_by_key(K first, K last, V values) {
    int kept = 0;
    for (int i = 0; i < last - first; i++)
        if (!kept || first[i] != first[kept - 1]) first[kept] = first[i], values[kept++] = values[i];
    return {first + kept, values + kept};
}
}
