// Interval arithmetic, by which a threshold finds the highest value that an exponential can have.
namespace lanes {

struct Range {
  double low, high;
};
constexpr Range ANYTHING = {-infinity, infinity};

// By more than any operation rounds, in either precision.
static Range widened(double low, double high) {
  if (!(low <= high)) return ANYTHING;
  return {low - 1e-6 * abs(low) - 1e-37, high + 1e-6 * abs(high) + 1e-37};
}
static Range around(double x) { return widened(x, x); }
static Range operator+(Range a, Range b) { return widened(a.low + b.low, a.high + b.high); }
static Range operator-(Range a, Range b) { return widened(a.low - b.high, a.high - b.low); }
static Range operator*(Range a, Range b) {
  const double corners[] = {a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high};
  double low = infinity, high = -infinity;
  for (const double corner : corners) {
    if (corner != corner) return ANYTHING;
    low = at_most(low, corner), high = at_least(high, corner);
  }
  return widened(low, high);
}
static Range operator/(Range a, Range b) {
  return b.low > 0 || b.high < 0 ? a * widened(1 / b.high, 1 / b.low) : ANYTHING;
}
static Range square_of(Range a) { return widened(0, at_least(a.low * a.low, a.high * a.high)); }
static Range exp_of(Range a) { return widened(exp(a.low), exp(a.high)); }

// At most what rand() gives, for half its work in double precision.
INLINE real rand_at_least(Stream s, words unit) {
  VECTOR(signed_words, int32_t);
  return cast<real>(signed_words(bits(s, unit) >> 1)) * real_t(0x1p-31 * 0.9999);
}

}  // namespace lanes
