// Takes the place of vectors.h and units.h on a GPU, where a warp of 32 threads runs one copy.
// Each thread holds one lane of every vector, and all threads compute every scalar.
// Threads may drift apart between barriers, so a barrier precedes each store that all threads make.
#include <cstddef>
#include <cstdint>
#include <limits>
#include <type_traits>

#define WARP
#define OWN_LANES 1
#define DEVICE __device__
#define INLINE static __device__ __forceinline__
#define NOINLINE INLINE
#define EXPORT INLINE  // only kernel.h calls the program
#define BARRIER __syncwarp();
#define FIRST(...) after_barrier((__VA_ARGS__)[0])
#define INCREMENT(counter) (counter = after_barrier(counter + 1))
#define ONCE(...) { BARRIER if (threadIdx.x == 0) { __VA_ARGS__; } BARRIER }
#define VECTOR(name, element) typedef Vector<element> name
#define BY_LANE(V, scalar) [&](int _lane) { return cast<V>(scalar); }(threadIdx.x)
#define FOR_LANES(statement) [&](int _lane) { statement; }(threadIdx.x)
#define LIBRARY(function, ...) ::function(__VA_ARGS__)

namespace lanes {

#define ARITHMETIC(op, Operand) \
  friend DEVICE Vector operator op(Vector a, Vector b) { return T(Operand(a.own) op b.own); } \
  DEVICE Vector& operator op##=(Vector b) { return *this = *this op b; }
#define COMPARISON(op) \
  friend DEVICE auto operator op(Vector a, Vector b) { return Truth(-int(a.own op b.own)); }

template <class T> struct Vector {
  using Wrapping = std::conditional_t<std::is_integral_v<T>, uint64_t, T>;
  using Truth = Vector<std::conditional_t<sizeof(T) == 4, int32_t, int64_t>>;
  T own;
  Vector() = default;
  DEVICE Vector(T x) : own(x) {}
  template <class U> DEVICE explicit Vector(Vector<U> bits) { memcpy(&own, &bits, sizeof own); }
  // Code reads another lane only where all lanes are equal.
  DEVICE T& operator[](int) { return own; }
  DEVICE T operator[](int) const { return own; }
  DEVICE Vector operator-() const { return T(-Wrapping(own)); }
  DEVICE Vector operator~() const { return ~own; }
  ARITHMETIC(+, Wrapping) ARITHMETIC(-, Wrapping) ARITHMETIC(*, Wrapping) ARITHMETIC(<<, Wrapping)
  ARITHMETIC(/, T) ARITHMETIC(>>, T) ARITHMETIC(&, T) ARITHMETIC(|, T) ARITHMETIC(^, T)
  COMPARISON(<) COMPARISON(<=) COMPARISON(>) COMPARISON(>=) COMPARISON(==) COMPARISON(!=)
};

typedef std::conditional_t<SINGLE, float, double> real_t;
typedef Vector<real_t> real;
typedef real::Truth integer, mask;
typedef Vector<double> wide;
typedef Vector<uint32_t> words;
template <class T> constexpr bool is_scalar = std::is_arithmetic_v<T>;
template <class V> using element = decltype(V::own);
typedef element<integer> integer_t;
struct FlushDenormals {};  // a flag of nvcc does that

template <class T> INLINE T after_barrier(T x) {
  BARRIER
  return x;
}
template <class T> INLINE auto own(T x) {
  if constexpr (is_scalar<T>) return x;
  else return x.own;
}
template <class To, class From> INLINE To cast(From x) { return decltype(own(To{}))(own(x)); }
template <class Result, class F, class... Args> INLINE Result each_lane(F f, Args... args) {
  return cast<Result>(f(own(args)...));
}
INLINE bool truth(bool x) { return x; }
template <class T> INLINE mask truth(Vector<T> comparison) { return cast<mask>(comparison); }
template <class M, class T> INLINE T choose(M condition, T yes, T no) {
  return own(condition) ? own(yes) : own(no);
}
INLINE uint32_t lane_bits(mask m) { return __ballot_sync(~0u, m.own != 0); }
INLINE bool any(mask m) { return lane_bits(m); }
INLINE mask from_lane_bits(uint32_t bits) { return -int(bits >> threadIdx.x & 1); }

template <class Index> INLINE Index within(Index index, int64_t size, mask active, mask& strays) {
  if (0 <= own(index) && own(index) < size) return index;
  if (active.own) strays = active;
  return 0;
}

template <class V> INLINE V load(const element<V>* first) { return first[threadIdx.x]; }
template <class V> INLINE void put(element<V>* first, V values, mask active = -1) {
  if (active.own) first[threadIdx.x] = values.own;
}
template <int... offsets> INLINE int offset(int l) {
  static const uint8_t all[] = {offsets...};
  return all[l];
}
template <class V, int... offsets> INLINE V pick(const element<V>* first) {
  return first[offset<offsets...>(threadIdx.x)];
}
template <class V> INLINE V counting_from(int64_t first) { return cast<V>(first + threadIdx.x); }
INLINE mask first_lanes(int64_t count) { return -int(int(threadIdx.x) < int(count)); }

INLINE int32_t list_units(mask fired, int32_t first, int32_t* units, int32_t count) {
  const uint32_t bits = lane_bits(fired);
  if (fired.own) units[count + __popc(bits & ((1u << threadIdx.x) - 1))] = first + threadIdx.x;
  return count + __popc(bits);
}
#define list_many_units list_units

// One thread adds up each row of terms, in the CPU's order. `first` says where the rows begin.
template <class T> INLINE void add_rows(T* sums, int rows, const T* terms, const int32_t* first) {
  BARRIER
  for (int row = threadIdx.x; row < rows; row += LANES) {
    T sum = 0;
    for (int k = first[row], end = first[row + 1]; k < end; k++) sum += terms[k];
    sums[row] = sum;
  }
}

}  // namespace lanes

// Device code lacks GCC's names for these.
#define __builtin_floor ::floor
#define __builtin_fma ::fma
#define __builtin_fmaf ::fmaf
#define __builtin_lgamma ::lgamma
#define __builtin_nearbyint ::nearbyint
#define __builtin_popcountll __popcll
#define __builtin_round ::round
