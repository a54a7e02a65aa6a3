// Vectors across the units of one copy, whose arrays hold plain numbers and have spare rows.
// Code for one unit at a time has that unit's value in every lane, and stores the first.
namespace lanes {

template <class V> INLINE V load(const element<V>* first) {
  typedef V Unaligned __attribute__((aligned(sizeof *first)));
  return *(const Unaligned*)first;
}

template <class V> INLINE void put(element<V>* first, V values) {
  typedef V Unaligned __attribute__((aligned(sizeof *first)));
  *(Unaligned*)first = values;
}
template <class V> INLINE void put(element<V>* first, V values, mask active) {
  put(first, choose(active, values, load<V>(first)));
}

// Where a vector's units repeat or skip in a fixed pattern: how far lane l lies from the first.
template <int... offsets> INLINE int offset(int l) {
  constexpr int all[] = {offsets...};
  return all[l];
}
template <class V, int... offsets> INLINE V pick(const element<V>* first) {
  const V near = load<V>(first);
  return V{near[offsets]...};
}

template <class V> INLINE V counting_from(int64_t first) {
  return cast<V>(first) + BY_LANE(V, _lane);
}
INLINE mask first_lanes(int64_t count) {
  return truth(BY_LANE(integer, _lane) < integer_t(count));
}

template <class F, int... l> INLINE void in_order(F f, std::integer_sequence<int, l...>) {
  (f(l), ...);
}
#define FOR_LANES(statement) \
  in_order([&](int64_t _lane) __attribute__((always_inline)) { statement; }, \
           std::make_integer_sequence<int, LANES>())

// Appends the units whose lanes are set, and returns the list's new length.
INLINE int32_t list_units(mask fired, int32_t first, int32_t* units, int32_t count) {
  for (uint32_t bits = lane_bits(fired); __builtin_expect(bits, 0); bits &= bits - 1)
    units[count++] = first + __builtin_ctz(bits);
  return count;
}

struct SetBits {  // for each byte, the places of its ones
  uint8_t of[256][8] = {};
  constexpr SetBits() {
    for (int byte = 0; byte < 256; byte++)
      for (int bit = 0, found = 0; bit < 8; bit++)
        if (byte >> bit & 1) of[byte][found++] = bit;
  }
};

// The same without a branch, which a small and busy group would often mispredict.
// It writes up to 16 rows past the list's end.
template <int = 0>
INLINE int32_t list_many_units(mask fired, int32_t first, int32_t* units, int32_t count) {
  const uint32_t bits = lane_bits(fired);
#if defined(X86) && SINGLE && REAL_BYTES == 64
  put(units + count, integer(_mm512_maskz_compress_epi32(bits, __m512i(counting_from<integer>(first)))));
#else
  static constexpr SetBits places;
  typedef uint8_t Bytes __attribute__((vector_size(8)));
  typedef int32_t Rows __attribute__((vector_size(32)));
  for (int low = 0; low < LANES; low += 8) {
    const uint8_t* row = places.of[bits >> low & 255];
#if defined(__AVX2__)
    const Rows own = Rows(_mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i*)row)));
#else
    const Rows own = __builtin_convertvector(load<Bytes>(row), Rows);
#endif
    put(units + count + __builtin_popcount(bits & ((1 << low) - 1)), own + (first + low));
  }
#endif
  return count + __builtin_popcount(bits);
}

}  // namespace lanes
