// The types of the lanes device. Each element of a vector belongs to one copy of the network, or to
// one unit of a single copy. The generated file defines LANES and SINGLE first. No result may
// depend on LANES, or on another lane, which is what gives a seed the same bits in any batch.
#include <cstddef>
#include <cstdint>
#include <limits>
#include <type_traits>
#include <utility>
#if defined(__SSE2__) && defined(__GNUC__) && !defined(__clang__) && __GNUC__ < 15
// All of immintrin.h would take half of a small build, so these versions get only its parts.
#include <smmintrin.h>
#define _IMMINTRIN_H_INCLUDED
#ifdef __AVX__
#include <avxintrin.h>
#include <avx2intrin.h>
#include <fmaintrin.h>
#endif
#if LANES * (SINGLE ? 4 : 8) == 64
#include <avx512fintrin.h>
#if !SINGLE && !defined(__AVX512VPOPCNTDQ__)  // for count_bits; the second needs the first
#include <avx512vlintrin.h>
#include <avx512bwintrin.h>
#endif
#endif
#undef _IMMINTRIN_H_INCLUDED
#elif defined(__SSE2__)
#include <immintrin.h>
#endif

#ifdef _WIN32
#define EXPORT extern "C" __declspec(dllexport)
#else
#define EXPORT extern "C"
#endif
#define INLINE static inline __attribute__((always_inline))
#define NOINLINE __attribute__((noinline)) static
// These differ on a GPU, where threads share a vector's lanes: see warp.h.
#define OWN_LANES LANES
#define DEVICE
#define BARRIER
#define FIRST(...) (__VA_ARGS__)[0]
#define INCREMENT(counter) ++counter
#define ONCE(...) __VA_ARGS__;
#define VECTOR(name, element) \
  typedef element name __attribute__((vector_size(LANES * sizeof(element))))

namespace lanes {

#if SINGLE
typedef float real_t;
typedef int32_t integer_t;
#define REAL_BYTES (LANES * 4)
#else
typedef double real_t;
typedef int64_t integer_t;
#define REAL_BYTES (LANES * 8)
#endif
VECTOR(real, real_t);
VECTOR(integer, integer_t);
VECTOR(wide, double);  // times and constants; the same as `real` in double precision
VECTOR(wide_integer, int64_t);
VECTOR(words, uint32_t);
typedef integer mask;  // all bits set for true

template <class T> constexpr bool is_scalar = std::is_arithmetic_v<T>;
template <class V> using element = std::decay_t<decltype(V{}[0])>;

// X86(op) names the intrinsic for `real`, and NATIVE its argument type.
#if defined(__SSE2__)
#if REAL_BYTES == 64
#define X86_WIDTH(op, type) _mm512_##op##type
#elif REAL_BYTES == 32
#define X86_WIDTH(op, type) _mm256_##op##type
#else
#define X86_WIDTH(op, type) _mm_##op##type
#endif
#if SINGLE
#define X86(op) X86_WIDTH(op, _ps)
#else
#define X86(op) X86_WIDTH(op, _pd)
#endif
#endif

template <class To, class From> INLINE To cast(From x) {
  if constexpr (std::is_same_v<To, From>) return x;
  else if constexpr (is_scalar<To>) return To(x);
  else if constexpr (is_scalar<From> && sizeof(To) > sizeof(real)) {
    // GCC would fill a vector wider than the CPU's lane by lane, in memory.
    typedef element<To> Half __attribute__((vector_size(sizeof(real))));
    const Half halves[2] = {element<To>(x) - Half{}, element<To>(x) - Half{}};
    To whole;
    __builtin_memcpy(&whole, halves, sizeof whole);
    return whole;
  } else if constexpr (is_scalar<From>) return element<To>(x) - To{};
  else return __builtin_convertvector(x, To);
}
#if !SINGLE && defined(__SSE2__) && !defined(__AVX512DQ__)
// These CPUs would convert lane by lane. Each half is exact as the mantissa of a larger number.
template <> inline __attribute__((always_inline)) real cast<real, integer>(integer x) {
  VECTOR(bits, uint64_t);
  const real high = real(bits(x) >> 32 ^ 0x4530000080000000);
  const real low = real((bits(x) & 0xFFFFFFFF) | 0x4330000000000000);
  return (high - (0x1p84 + 0x1p63 + 0x1p52)) + low;
}
#endif

template <class T> INLINE auto lane(T x, int l) {
  if constexpr (is_scalar<T>) return x;
  else return x[l];
}

// A vector as a plain array. Compilers vectorise loops over those, but not over a vector's lanes.
template <class T> struct Unpacked {
  decltype(lane(T{}, 0)) at[is_scalar<T> ? 1 : LANES];
  Unpacked(T x) { __builtin_memcpy(at, &x, sizeof at); }
  auto operator[](int l) const { return at[is_scalar<T> ? 0 : l]; }
};

template <class T> INLINE bool is_uniform(const Unpacked<T>& x) {
  if constexpr (is_scalar<T>) return true;
  else return !__builtin_memcmp(x.at, x.at + 1, sizeof x.at - sizeof *x.at);
}

template <class Result, class F, class... Args> INLINE Result map_lanes(F f, const Args&... args) {
  if ((is_uniform(args) && ...)) return cast<Result>(f(args[0]...));
  element<Result> each[LANES];
#pragma GCC unroll 1
  for (int l = 0; l < LANES; l++) each[l] = f(args[l]...);
  Result result;
  __builtin_memcpy(&result, each, sizeof result);
  return result;
}

// Applies a scalar function to each lane. Arguments may be scalars.
template <class Result, class F, class... Args> INLINE Result each_lane(F f, Args... args) {
  if constexpr (is_scalar<Result>) return f(args...);
  else return map_lanes<Result>(f, Unpacked<Args>(args)...);
}

INLINE bool truth(bool x) { return x; }
template <class V, class = std::enable_if_t<!is_scalar<V>>> INLINE mask truth(V comparison) {
  return cast<mask>(comparison);
}

template <class M, class T> INLINE T choose(M condition, T yes, T no) {
  if constexpr (is_scalar<M> || sizeof(T) == sizeof(M)) return condition ? yes : no;
  else {  // GCC would take a vector wider than the CPU's apart, lane by lane
    const wide_integer bits = cast<wide_integer>(condition);
    return T((bits & wide_integer(yes)) | (~bits & wide_integer(no)));
  }
}

INLINE bool any(mask m) {
#if defined(X86) && REAL_BYTES == 64
  return _mm512_test_epi32_mask(__m512i(m), __m512i(m));
#elif defined(X86)
  return X86(movemask)(real(m));
#else
  integer_t found = 0;
  for (int l = 0; l < LANES; l++) found |= m[l];
  return found;
#endif
}

// Bit l is set if lane l is.
INLINE uint32_t lane_bits(mask m) {
#if defined(X86) && REAL_BYTES < 64
  return X86(movemask)(real(m));
#elif defined(X86) && SINGLE
  return _mm512_test_epi32_mask(__m512i(m), __m512i(m));
#elif defined(X86)
  return _mm512_test_epi64_mask(__m512i(m), __m512i(m));
#else
  uint32_t found = 0;
  for (int l = 0; l < LANES; l++) found |= m[l] & 1 << l;
  return found;
#endif
}

template <class V, class F, int... l> INLINE V by_lane(F f, std::integer_sequence<int, l...>) {
  return V{element<V>(f(l))...};
}
// The vector whose lane l holds f(l).
template <class V, class F> INLINE V by_lane(F f) {
  return by_lane<V>(f, std::make_integer_sequence<int, LANES>());
}
#define BY_LANE(V, scalar) \
  by_lane<V>([&](int64_t _lane) __attribute__((always_inline)) { return scalar; })

INLINE mask from_lane_bits(uint32_t bits) {
  return truth((cast<integer>(bits) & BY_LANE(integer, 1 << _lane)) != 0);
}

#if !SINGLE && REAL_BYTES == 32 && defined(__AVX2__) && !defined(__AVX512DQ__)
// These CPUs convert to 32 bits at once, and to 64 only lane by lane.
template <> inline __attribute__((always_inline)) integer cast<integer, real>(real x) {
  const integer small = integer(_mm256_cvtepi32_epi64(_mm256_cvttpd_epi32(x)));
  if (__builtin_expect(any(small == INT32_MIN), 0)) return __builtin_convertvector(x, integer);
  return small;
}
#endif

// An index outside the array is counted in `strays` for its lane, and reads the first element.
INLINE integer within(integer index, int64_t size, mask active, mask& strays) {
  const mask outside = truth(index < 0) | truth(index >= integer_t(size));
  strays |= outside & active;
  return index & ~outside;
}
INLINE int64_t within(int64_t index, int64_t size, mask active, mask& strays) {
  if (0 <= index && index < size) return index;
  strays |= active;
  return 0;
}

template <class V> INLINE V gather(const V* array, integer index) {
  V result;
  for (int l = 0; l < LANES; l++) result[l] = array[index[l]][l];
  return result;
}

template <class V> INLINE void scatter(V* array, integer index, V values, mask active) {
  for (int l = 0; l < LANES; l++)
    if (active[l]) array[index[l]][l] = values[l];
}

// Decaying traces end as denormal numbers, which are slow. The caller's mode comes back on return.
struct FlushDenormals {
#if defined(__SSE2__)
  const unsigned saved = _mm_getcsr();
  FlushDenormals() { _mm_setcsr(saved | 0x8040); }
  ~FlushDenormals() { _mm_setcsr(saved); }
#elif defined(__aarch64__)
  uint64_t saved;
  FlushDenormals() {
    asm volatile("mrs %0, fpcr" : "=r"(saved));
    asm volatile("msr fpcr, %0" ::"r"(saved | 1 << 24) : "memory");
  }
  ~FlushDenormals() { asm volatile("msr fpcr, %0" ::"r"(saved) : "memory"); }
#endif
};

}  // namespace lanes
