// Follows a program on a GPU: the one kernel, and the functions that Python calls.
// Each of those returns the text of an error, or null.
namespace lanes {

static_assert(sizeof(State) + 8 * LANES == STATE_BYTES, "C++ and NumPy layouts differ");
constexpr int FULL = 1;  // a Status: Python must empty a monitor's buffer

struct Report {
  double time;
  int32_t status, diverged;
};

INLINE void copy_near_part(int64_t* to, const int64_t* from) {
  BARRIER
  for (int k = threadIdx.x; k < NEAR_WORDS; k += LANES) to[k] = from[k];
  BARRIER
}

// A block is one warp, and 32 blocks are to fit on a multiprocessor.
__global__ void __launch_bounds__(LANES, 32) kernel(char* states, Report* reports, int64_t ticks) {
  State& s = *(State*)(states + blockIdx.x * size_t(STATE_BYTES));
  Report& report = reports[blockIdx.x];
  if (report.status != PAUSED) return;
  copy_near_part(near_words, (int64_t*)&s);
  prepare(&s);
  const int status = advance(&s, nullptr, ticks);
  BARRIER
  double time = infinity;
  for (const double own : TIMES) time = at_most(time, own);
  report = {time, status == PAUSED && PAUSE ? FULL : status, diverged(&s) != 0};
  copy_near_part((int64_t*)&s, near_words);
}

static const char* error(cudaError_t code) { return code ? cudaGetErrorString(code) : nullptr; }

extern "C" const char* allocate(void** memory, size_t bytes) {
  return error(cudaMalloc(memory, bytes));
}
extern "C" const char* release_memory(void* memory) { return error(cudaFree(memory)); }

// The first `width` bytes of each row, in either direction. It waits for the kernel.
extern "C" const char* transfer(void* to, void* from, size_t row_bytes, size_t width, size_t rows) {
  return error(cudaMemcpy2D(to, row_bytes, from, row_bytes, width, rows, cudaMemcpyDefault));
}

extern "C" const char* launch(char* states, Report* reports, size_t copies, size_t ticks) {
  kernel<<<copies, LANES>>>(states, reports, ticks);
  return error(cudaGetLastError());
}

}  // namespace lanes
