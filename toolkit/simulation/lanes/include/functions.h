// Brian2's functions, with NumPy's semantics. exp, expm1, log, sin and cos on `real` are vector
// code, good to a few units in the last place; the others call the C library for each lane.
namespace lanes {

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr int mantissa_bits = SINGLE ? 23 : 52, exponent_bias = SINGLE ? 127 : 1023;
// Adding this rounds to a whole number, and leaves that number in the lowest bits.
constexpr real_t rounder = real_t(3) * (integer_t(1) << (mantissa_bits - 1));

INLINE real all(double x) { return cast<real>(x); }

// The C library's function for the type of x, by a name that needs no header.
#ifndef WARP
#define LIBRARY(function, x, ...) \
  (std::is_same_v<decltype(x), float> ? decltype(x)(__builtin_##function##f(x, ##__VA_ARGS__)) \
                                      : decltype(x)(__builtin_##function(x, ##__VA_ARGS__)))
#endif
// The compiler rounds a known argument's result otherwise than the library does, and which
// arguments it knows depends on the layout.
template <class T> INLINE T unknown(T x) {
  volatile T kept = x;
  return kept;
}
#define FROM_LIBRARY(name, function) \
  template <class T> INLINE T name(T x) { \
    return each_lane<T>([](auto a) { a = unknown(a); return LIBRARY(function, a); }, x); \
  }
#define EXACT_FROM_LIBRARY(name) \
  template <class T> INLINE T name(T x) { \
    return each_lane<T>([](auto a) { return LIBRARY(name, a); }, x); \
  }
FROM_LIBRARY(exp, exp) FROM_LIBRARY(log, log) FROM_LIBRARY(sin, sin) FROM_LIBRARY(cos, cos)
FROM_LIBRARY(tan, tan) FROM_LIBRARY(sinh, sinh) FROM_LIBRARY(cosh, cosh) FROM_LIBRARY(tanh, tanh)
FROM_LIBRARY(arcsin, asin) FROM_LIBRARY(arccos, acos) FROM_LIBRARY(arctan, atan)
FROM_LIBRARY(log10, log10) FROM_LIBRARY(log1p, log1p) FROM_LIBRARY(expm1, expm1)
EXACT_FROM_LIBRARY(sqrt) EXACT_FROM_LIBRARY(floor) EXACT_FROM_LIBRARY(ceil)

template <class T> INLINE T abs(T x) { return choose(truth(x <= 0), T{} - x, x); }
INLINE real abs(real x) { return real(integer(x) & std::numeric_limits<integer_t>::max()); }
#ifdef X86
INLINE real sqrt(real x) { return X86(sqrt)(x); }
#endif

// Both keep a NaN in x.
template <class T> INLINE T at_least(T x, T low) { return choose(truth(low > x), low, x); }
template <class T> INLINE T at_most(T x, T high) { return choose(truth(high < x), high, x); }
#ifdef X86
INLINE real at_least(real x, real low) { return X86(max)(low, x); }
INLINE real at_most(real x, real high) { return X86(min)(high, x); }
#endif
template <class T> INLINE T clip(T x, T low, T high) { return at_most(at_least(x, low), high); }

template <class T> INLINE T sign(T x) {
  return choose(truth(x > 0), cast<T>(1), choose(truth(x < 0), cast<T>(-1), x));
}

// a * b + c. Users' expressions are never fused, so that they round as NumPy's do.
INLINE real fused(real a, real b, real c) {
#if defined(X86) && (defined(__FMA__) || REAL_BYTES == 64)
  return X86(fmadd)(a, b, c);
#elif (defined(__aarch64__) || defined(WARP)) && SINGLE
  return BY_LANE(real, __builtin_fmaf(a[_lane], b[_lane], c[_lane]));
#elif defined(__aarch64__) || defined(WARP)
  return BY_LANE(real, __builtin_fma(a[_lane], b[_lane], c[_lane]));
#else
  return a * b + c;
#endif
}

// The sum of coefficient(k) x^(k - first) for k from first to last, by Horner's rule.
template <double (*coefficient)(int), int first, int last> INLINE real series(real x) {
  constexpr double c = coefficient(first);
  if constexpr (first == last) return all(c);
  else return fused(series<coefficient, first + 1, last>(x), x, all(c));
}
constexpr double exp_term(int k) { return k ? exp_term(k - 1) / k : 1; }
constexpr double sin_term(int k) { return (k % 2 ? -1 : 1) * exp_term(2 * k + 1); }
constexpr double atanh_term(int k) { return 1.0 / (2 * k + 1); }

// ln 2 in two parts; the first is short, so its product with a whole number is exact.
constexpr double ln2_high = SINGLE ? 0.693359375 : 0.6931471803691238;
constexpr double ln2_low = SINGLE ? -2.1219444005469058e-4 : 1.9082149292705877e-10;

INLINE real exp(real x) {
  x = clip(x, all(SINGLE ? -104 : -746), all(SINGLE ? 89 : 710));
  const real shifted = fused(x, all(1.4426950408889634), all(rounder)), n = shifted - rounder;
  const real rest = fused(n, all(-ln2_low), fused(n, all(-ln2_high), x));
  const real mantissa = series<exp_term, 0, SINGLE ? 6 : 13>(rest);
#if defined(X86) && REAL_BYTES == 64
  return X86(scalef)(mantissa, n);
#else  // 2^n in two factors, since near overflow it is no finite number itself
  const integer power = integer(shifted) - integer(all(rounder)), half = power >> 1;
  return mantissa * real((half + exponent_bias) << mantissa_bits) *
         real((power - half + exponent_bias) << mantissa_bits);
#endif
}

INLINE real expm1(real x) {
  x = clip(x, all(SINGLE ? -20 : -50), all(SINGLE ? 89 : 710));
  const real shifted = fused(x, all(1.4426950408889634), all(rounder)), n = shifted - rounder;
  const real rest = fused(n, all(-ln2_low), fused(n, all(-ln2_high), x));
  const real excess = rest * series<exp_term, 1, SINGLE ? 7 : 13>(rest);
  const integer power = integer(shifted) - integer(all(rounder));
  const real half = real((power + (exponent_bias - 1)) << mantissa_bits);  // 2^n may overflow
  return choose(truth(n == 0), excess, 2 * fused(half, excess, half - real_t(0.5)));
}

INLINE real log_of_positive(real x) {
  const integer power = (integer(x) - integer(all(0.7071067811865476))) >> mantissa_bits;
  const real m = real(integer(x) - (power << mantissa_bits)), z = (m - 1) / (m + 1);
  const real n = real(power + integer(all(rounder))) - rounder;
  const real rest = (z + z) * series<atanh_term, 0, SINGLE ? 4 : 10>(z * z);
  return fused(n, all(ln2_high), fused(n, all(ln2_low), rest));
}

INLINE real log(real x) {
  const real special = choose(x == 0, all(-infinity), choose(x < 0, all(__builtin_nan("")), x));
  return choose((x > 0) & (x < all(infinity)), log_of_positive(x), special);
}

// sin(x), or cos(x) as sin(x + pi/2). Far from zero the error grows to that of rounding x itself.
template <bool cosine> INLINE real sine(real x) {
  constexpr double pi[3] = {SINGLE ? 3.140625 : 3.1415926534682512,
                            SINGLE ? 9.676535897931159e-4 : 1.2154201012607932e-10,
                            4.044532497591901e-21};
  const real turns = fused(x, all(0.3183098861837907), all(cosine ? 0.5 : 0));
  const real shifted = turns + rounder, n = (shifted - rounder) - real_t(cosine ? 0.5 : 0);
  real r = fused(n, all(-pi[1]), fused(n, all(-pi[0]), x));
  r = clip(SINGLE ? r : fused(n, all(-pi[2]), r), all(-1.7), all(1.7));
  r = real(integer(r) ^ (integer(shifted) << (8 * sizeof(real_t) - 1)));
  const real square = r * r;
  return fused(r * square, series<sin_term, 1, SINGLE ? 5 : 10>(square), r);
}
INLINE real sin(real x) { return sine<false>(x); }
INLINE real cos(real x) { return sine<true>(x); }

template <class T> INLINE T exprel(T x) {
  return choose(truth(x == 0), cast<T>(1), expm1(x) / at_most(x, cast<T>(1000)));
}

// What an integer of the type Narrow would hold.
template <class Narrow, class T> INLINE T wrap(T x) {
  if constexpr (is_scalar<T>) return Narrow(x);
  else {
    constexpr integer_t lowest = std::numeric_limits<Narrow>::min();
    return ((x - lowest) & integer_t(std::make_unsigned_t<Narrow>(-1))) + lowest;
  }
}

template <int n, class T> INLINE T whole_power(T x) {
  if constexpr (n == 1) return x;
  else return whole_power<n - 1>(x) * x;
}
template <class T> INLINE T power(T x, T y) {
  return each_lane<T>([](auto a, auto b) { a = unknown(a); return LIBRARY(pow, a, b); }, x, y);
}

// As in NumPy, the remainder has the divisor's sign, and a whole number over zero gives zero.
template <class S> INLINE S scalar_remainder(S a, S b) {
  S r;
  if constexpr (std::is_integral_v<S>) r = b == 0 || b == -1 ? 0 : a % b;
  else r = LIBRARY(fmod, a, b);
  return r != 0 && (r < 0) != (b < 0) ? r + b : r;
}
template <class S> INLINE S scalar_quotient(S a, S b) {
  if constexpr (std::is_integral_v<S>) return b == 0 ? 0 : b == -1 ? -a : (a - scalar_remainder(a, b)) / b;
  else return b == 0 ? a / b : S(__builtin_round((a - scalar_remainder(a, b)) / b));
}
// Division is slow, and mostly splits the time step by a period that all lanes have in common.
template <class T, class F> INLINE T divide_lanes(F f, T x, T y) {
  if constexpr (std::is_same_v<T, integer>)
    if (!any((x != x[0]) | (y != y[0]))) return cast<T>(f(x[0], y[0]));
  return each_lane<T>(f, x, y);
}
template <class T> INLINE T modulo(T x, T y) {
  return divide_lanes([](auto a, auto b) { return scalar_remainder(a, b); }, x, y);
}
template <class T> INLINE T floor_divide(T x, T y) {
  return divide_lanes([](auto a, auto b) { return scalar_quotient(a, b); }, x, y);
}

// How many bits are set. Without an instruction for that, each half byte is looked up in a table.
INLINE integer count_bits(integer x) {
#if !SINGLE && !defined(__AVX512VPOPCNTDQ__) && defined(__AVX2__)
  VECTOR(native, long long);
  native table;
  for (int l = 0; l < LANES; l++) table[l] = l % 2 ? 0x0403030203020201 : 0x0302020102010100;
  const auto count = [&](integer halves) {
    return X86_WIDTH(shuffle, _epi8)(table, native(halves & 0x0F0F0F0F0F0F0F0F));
  };
  const integer upper = integer(X86_WIDTH(srli, _epi64)(native(x), 4));
  return integer(X86_WIDTH(sad, _epu8)(count(x) + count(upper), native{}));
#else
  typedef std::make_unsigned_t<integer_t> bits;
  return each_lane<integer>([](bits a) { return __builtin_popcountll(a); }, x);
#endif
}

// Brian2's timestep(). The count is capped, since lastspike starts at -10,000 s.
INLINE int64_t timestep(double t, double dt) { return (t + 1e-3 * dt) / dt; }
template <class Dt> INLINE integer timestep(wide t, Dt dt) {
  const real cap = all(SINGLE ? 2e9 : 9e18);
  // In single precision the quotient is rounded far more than a reciprocal rounds it.
  const wide later = t + cast<wide>(1e-3 * dt);
  const wide steps = SINGLE ? later * cast<wide>(1 / dt) : later / cast<wide>(dt);
  return cast<integer>(clip(cast<real>(steps), -cap, cap));
}

// The least time whose timestep() reaches `steps`, by bisection down to the last bit.
static DEVICE wide shortest_time(const integer& steps, const wide& dt) {
  wide found;
  for (int l = 0; l < OWN_LANES; l++) {
    const double slack = 2 + 1e-6 * abs(double(steps[l]));
    double low = (steps[l] - slack) * dt[l], high = (steps[l] + slack) * dt[l];
    for (double middle; middle = low + (high - low) / 2, low < middle && middle < high;)
      (timestep(cast<wide>(middle), dt[l])[0] >= steps[l] ? high : low) = middle;
    found[l] = high;
  }
  return found;
}
// GCC would compare vectors wider than the CPU's lane by lane.
INLINE mask reaches(wide time, wide limit) {
#if SINGLE
  return truth(cast<real>(time - limit) >= 0);
#else
  return truth(time >= limit);
#endif
}

// The row of a TimedArray whose step is `parts` times `part`.
INLINE int64_t timed_row(double t, double part, double parts, int64_t rows) {
  return clip(__builtin_nearbyint(t / part) / parts, 0.0, rows - 1.0);
}

}  // namespace lanes
