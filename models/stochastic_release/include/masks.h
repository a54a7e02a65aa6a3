// What both kinds of classifier need: vectors, the draw of a mask, and a layer's weights.
#pragma once
#include <algorithm>
#include <cstdint>
#include <cstring>
#include <vector>
#ifdef __AVX2__
#include <immintrin.h>
#endif

namespace {

#if defined(__AVX512BW__)
constexpr int WIDTH = 16, UNITS = 8;
#elif defined(__AVX2__)
constexpr int WIDTH = 8, UNITS = 4;
#else
constexpr int WIDTH = 4, UNITS = 4;
#endif
constexpr int TILE = 2 * WIDTH;  // synapses or images at a time; UNITS times 2 sums fit in the registers

#define VECTOR(name, element, bytes) typedef element name __attribute__((vector_size(bytes)))
VECTOR(Floats, float, 4 * WIDTH);
VECTOR(Ints, int32_t, 4 * WIDTH);
VECTOR(Words, uint32_t, 4 * WIDTH);
VECTOR(Shorts, int16_t, 4 * WIDTH);
VECTOR(Bytes, int8_t, 2 * WIDTH);
#define UNROLL _Pragma("GCC unroll 16")

template <class V> V load(const void* place) {
  V value;
  std::memcpy(&value, place, sizeof value);
  return value;
}

struct Key { uint32_t offset, salt; };

// The draws of these pairs of synapses. One hash serves both of a pair.
inline Shorts draws(Words pairs, Key key) {
  Words x = pairs + key.offset;
  x = (x ^ x >> 17) * 0xed5ad4bbu;
  x = (x ^ x >> 11 ^ key.salt) * 0xac4c1b51u;
  x = (x ^ x >> 15) * 0x31848babu;
  return Shorts((x ^ x >> 14) & 0x7fff7fffu);
}

inline Words lane_numbers() {
  Words numbers;
  UNROLL for (int l = 0; l < WIDTH; l++) numbers[l] = l;
  return numbers;
}

// `first` and `last` are multiples of TILE.
void draw(const int16_t* highest, int64_t first, int64_t last, Key key, int8_t* theta) {
  for (int64_t k = first; k < last; k += TILE) {
    const Shorts released = draws(lane_numbers() + uint32_t(k / 2), key) <= load<Shorts>(highest + k);
    const Bytes bytes = __builtin_convertvector(-released, Bytes);
    std::memcpy(theta + k, &bytes, TILE);
  }
}

enum Coding { SIGNED, POSITIVE, MIRRORED, HALF_NEGATED };

struct Layer {  // as in classifier.py
  int32_t units, channels, side, window, pool, coding;
  float gain;
  int inputs() const { return channels * side * side; }
  int fan_in() const { return channels * window * window; }
  int out_side() const { return (side - window + 1) / pool; }
  int64_t synapses() const { return int64_t(units) * fan_in() * (coding == MIRRORED ? 2 : 1); }
};

void decode(const Layer& layer, const int8_t* __restrict theta, int8_t* __restrict weights) {
  const int64_t n = layer.fan_in(), all = layer.units * n;
  const int64_t excitatory = layer.channels / 2 * layer.window * layer.window;
  if (layer.coding == SIGNED)
    for (int64_t k = 0; k < all; k++) weights[k] = 2 * theta[k] - 1;
  else if (layer.coding == POSITIVE)
    std::memcpy(weights, theta, all);
  else if (layer.coding == MIRRORED)
    for (int64_t row = 0; row < all; row += n)
      for (int64_t k = 0; k < n; k++) weights[row + k] = theta[2 * row + k] - theta[2 * row + n + k];
  else
    for (int64_t row = 0; row < all; row += n)
      for (int64_t k = 0; k < n; k++) weights[row + k] = k < excitatory ? theta[row + k] : -theta[row + k];
}

inline Floats larger(Floats a, Floats b) {
  return a > b ? a : b;
}

}  // namespace
