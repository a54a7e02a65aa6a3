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
INLINE words bits(Stream s, words unit) {
  words x = s.a + unit * 0x9E3779B9u;
  x = (x ^ x >> 16) * 0x21F0AAADu;
  x = (x ^ x >> 15 ^ s.b) * 0x735A2D97u;
  return x ^ x >> 15;
}

// Uniform in [0, 1).
INLINE real rand(Stream s, words unit) {
  VECTOR(signed_words, int32_t);
  const real high = cast<real>(signed_words(bits(s, unit) >> 1)) * real_t(0x1p-31);
#if SINGLE
  return at_most(high, all(1 - 0x1p-24));
#else
  return high + cast<real>(signed_words(bits({s.b, s.a}, unit) >> 10)) * 0x1p-53;
#endif
}

INLINE real log_of_uniform(real u) {
  return log_of_positive(at_least(u, all(SINGLE ? 0x1p-32 : 0x1p-54)));
}

// Counts are drawn by inverting their distribution at one uniform number u. Both searches take
// ratio(k) = P(k + 1)/P(k). This one goes up from P(0), and suits a mean below SMALL_MEAN.
constexpr int SMALL_MEAN = 30;
template <class Ratio> INLINE real count_from_zero(real u, real chance, mask wanted, Ratio ratio) {
  constexpr real_t negligible = SINGLE ? 0x1p-30 : 0x1p-60;  // rounding may leave a rest of u
  real count{};
  mask going = wanted & truth(u >= chance);
  for (int k = 0; any(going); k++) {
    count += choose(going, all(1), real{});
    u -= chance;
    chance *= ratio(real_t(k));
    going &= truth(u >= chance) & truth(chance > (k < SMALL_MEAN ? 0 : negligible));
  }
  return count;
}

template <class Ratio> INLINE double count_from_mode(double u, double mode, double chance, Ratio ratio) {
  double low = mode, high = mode, below = chance, above = chance;
  for (u -= chance; u >= 0 && below + above > 0x1p-60;) {
    above *= ratio(high++);
    if ((u -= above) < 0) return high;
    below = low > 0 ? below / ratio(--low) : 0;
    if ((u -= below) < 0) return low;
  }
  return mode;
}

static DEVICE double poisson_from_mode(double u, double mean) {
  const double mode = __builtin_floor(mean);
  const double chance = exp(mode * log(mean) - mean - __builtin_lgamma(mode + 1));
  return count_from_mode(u, mode, chance, [=](double k) { return mean / (k + 1); });
}

INLINE integer poisson(Stream s, words unit, real mean) {
  const real u = rand(s, unit);
  const mask large = truth(mean >= SMALL_MEAN);
  real count = count_from_zero(u, exp(-mean), ~large, [=](real_t k) { return mean / (k + 1); });
  for (int l = 0; any(large) && l < OWN_LANES; l++)
    if (large[l]) count[l] = poisson_from_mode(u[l], mean[l]);
  return cast<integer>(count);
}

// Of n trials, each with these odds. `chance` is P(0), or P(mode) unless `mode` is 0.
INLINE real binomial(Stream s, words unit, real n, real odds, real mode, real chance) {
  const real u = rand(s, unit);
  const mask large = truth(mode > 0);
  real count = count_from_zero(u, chance, ~large, [=](real_t k) { return (n - k) * (odds / (k + 1)); });
  for (int l = 0; any(large) && l < OWN_LANES; l++) {
    const auto ratio = [&](double k) { return (n[l] - k) * odds[l] / (k + 1); };
    if (large[l]) count[l] = count_from_mode(u[l], mode[l], chance[l], ratio);
  }
  return count;
}

}  // namespace lanes
