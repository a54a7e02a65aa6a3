// Counter-based random numbers: each is a function of seed, object, draw, step and unit alone.
// Single and double precision draw the same numbers, to their own accuracy.
namespace lanes {

struct Stream {
  words a, b;
};

// 64 bits for one draw in one step: Threefry-2x32 with 13 rounds (Salmon et al. 2011).
INLINE Stream stream(const words key[2], uint32_t draw, int64_t step) {
  constexpr int rotations[8] = {13, 15, 26, 6, 17, 29, 16, 24};
  const words keys[3] = {key[0], key[1], key[0] ^ key[1] ^ 0x1BD11BDAu};
  words a = keys[0] + uint32_t(step), b = keys[1] + (uint32_t(step >> 32) + (draw << 16));
#pragma GCC unroll 13
  for (uint32_t round = 0; round < 13; round++) {
    a += b;
    b = (b << rotations[round % 8] | b >> (32 - rotations[round % 8])) ^ a;
    if (round % 4 == 3) {
      const uint32_t n = round / 4 + 1;
      a += keys[n % 3];
      b += keys[(n + 1) % 3] + n;
    }
  }
  return {a, b};
}

// 32 bits for one unit: a multiply-xorshift hash with constants from Wellons' hash prospector.
INLINE words bits(Stream s, uint32_t unit) {
  words x = s.a + unit * 0x9E3779B9u;
  x = (x ^ x >> 16) * 0x21F0AAADu;
  x = (x ^ x >> 15 ^ s.b) * 0x735A2D97u;
  return x ^ x >> 15;
}

// Uniform in [0, 1).
INLINE real rand(Stream s, uint32_t unit) {
  VECTOR(signed_words, int32_t);
  const real high = cast<real>(signed_words(bits(s, unit) >> 1)) * real_t(0x1p-31);
#if SINGLE
  return at_most(high, all(1 - 0x1p-24));
#else
  return high + cast<real>(signed_words(bits({s.b, s.a}, unit) >> 10)) * 0x1p-53;
#endif
}

// Box and Muller's transform. No unit has an index with the top bit set.
INLINE real randn(Stream s, uint32_t unit) {
  const real radius = sqrt(-2 * log_of_positive(at_least(rand(s, unit), all(SINGLE ? 0x1p-32 : 0x1p-54))));
  return radius * cos(rand(s, ~unit) * real_t(6.283185307179586));
}

}  // namespace lanes
