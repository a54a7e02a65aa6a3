// A classifier of dense layers. A vector holds one number for each of several units.
//
// The first layer multiplies raw bytes, four at a time, and is normalised afterwards. Its weights
// are drawn in the order in which they are used, and pixels that are black are passed over.
#pragma once
#include "masks.h"

namespace {

constexpr int VECTORS = UNITS / 2, BLOCK = VECTORS * WIDTH;  // units at a time
constexpr int TOGETHER = 4;                                  // images at a time
VECTOR(Weights, int8_t, 4 * WIDTH);

// `add_products` adds, for each unit, four unsigned pixels times four signed weights. Without VNNI
// a unit's sum is kept as two 16-bit halves, which hold STRETCH such additions and are then `joined`.
#if defined(__AVX512VNNI__) && defined(__AVX512BW__)
constexpr int64_t STRETCH = 1 << 20;

inline Ints add_products(Ints sum, int32_t four, Ints weights) {
  return Ints(_mm512_dpbusd_epi32(__m512i(sum), __m512i(Ints{} + four), __m512i(weights)));
}

inline Ints joined(Ints sum) { return sum; }
#else
constexpr int64_t STRETCH = INT16_MAX / (2 * UINT8_MAX);

inline Ints add_products(Ints halves, int32_t four, Ints weights) {
  const Ints pixels = Ints{} + four;
#if defined(__AVX512BW__)
  const Shorts pairs = Shorts(_mm512_maddubs_epi16(__m512i(pixels), __m512i(weights)));
#elif defined(__AVX2__)
  const Shorts pairs = Shorts(_mm256_maddubs_epi16(__m256i(pixels), __m256i(weights)));
#else
  const Shorts even = Shorts(pixels & 0x00ff00ff), odd = Shorts(pixels >> 8 & 0x00ff00ff);
  const Shorts both = Shorts(weights), pairs = even * (both << 8 >> 8) + odd * (both >> 8);
#endif
  return Ints(Shorts(halves) + pairs);
}

inline Ints joined(Ints halves) { return (halves << 16 >> 16) + (halves >> 16); }
#endif

int64_t padded(int64_t count, int64_t multiple) { return (count + multiple - 1) / multiple * multiple; }

class Dense {
  struct Levels { Shorts pair[2]; };  // `highest` of four neighbouring synapses of each unit
  struct Images { const uint8_t* pixels[TOGETHER]; int64_t lit; };

  const int16_t* highest;
  int64_t size;
  const Layer* layers;
  int64_t depth, images, pixels, fours, sets;  // a mirrored layer has two sets of synapses
  float mean, spread;
  std::vector<Levels> levels;  // by block, four, vector and set
  std::vector<Ints> weights;   // of one block, by four and vector
  std::vector<Images> groups;
  std::vector<int64_t> lit;  // by group: the fours that are not black in all its images
  std::vector<std::vector<float>> out;  // by layer, image and unit
  std::vector<int8_t> theta, whole;
  std::vector<Floats> column;

  int64_t stride(int64_t d) const {  // not a power of two, whose rows would share a cache set
    return padded(layers[d].units, BLOCK) + WIDTH;
  }

  // -1 in the byte of each synapse that fails.
  static Weights failures(const Levels& own, Words pairs, Key key) {
    const Words low = Words((own.pair[0] - draws(pairs, key)) >> 15);
    const Words high = Words((own.pair[1] - draws(pairs + 1, key)) >> 15);
    return Weights((low >> 8 & 0xffffu) | (high << 8 & 0xffff0000u));
  }

  // `totals` is what each unit would sum in an image of the mean's grey.
  template <int CODING> void draw_block(int64_t first, Key key, Floats* totals) {
    const Levels* own = &levels[first / WIDTH * fours * sets];
    const uint32_t row = pixels * sets / 2;
    Ints sums[VECTORS] = {};
    Words pairs = (lane_numbers() + uint32_t(first)) * row;
    for (int64_t k = 0; k < fours; k++, pairs += 2)
      UNROLL for (int v = 0; v < VECTORS; v++) {
        const Words at = pairs + v * WIDTH * row;
        Weights w = failures(*own++, at, key);
        if (CODING == SIGNED) w |= 1;
        else if (CODING == POSITIVE) w += 1;
        else w -= failures(*own++, at + row / 2, key);
        weights[k * VECTORS + v] = Ints(w);
        sums[v] = add_products(sums[v], 0x01010101, Ints(w));
      }
    UNROLL for (int v = 0; v < VECTORS; v++)
      totals[v] = mean * __builtin_convertvector(joined(sums[v]), Floats);
  }

  // Inlined, this loop would run out of registers.
  __attribute__((noinline)) void multiply(int64_t g, const Floats* totals, float* drives) const {
    const Images group = groups[g];
    const Ints* const block = weights.data();
    Ints sums[TOGETHER][VECTORS] = {};
    for (const int64_t *k = &lit[g * fours], *end = k + group.lit; k < end;) {
      Ints parts[TOGETHER][VECTORS] = {};
      for (const int64_t* stop = k + std::min<int64_t>(STRETCH, end - k); k < stop; k++) {
        const Ints* const w = block + *k * VECTORS;
        UNROLL for (int b = 0; b < TOGETHER; b++) {
          const int32_t four = load<int32_t>(group.pixels[b] + 4 * *k);
          UNROLL for (int v = 0; v < VECTORS; v++) parts[b][v] = add_products(parts[b][v], four, w[v]);
        }
      }
      UNROLL for (int b = 0; b < TOGETHER; b++)
        UNROLL for (int v = 0; v < VECTORS; v++) sums[b][v] += joined(parts[b][v]);
    }
    const float gain = layers->gain / spread, least = floor_of(0);
    const int64_t apart = stride(0);
    UNROLL for (int b = 0; b < TOGETHER; b++)
      UNROLL for (int v = 0; v < VECTORS; v++) {
        const Floats centred = __builtin_convertvector(sums[b][v], Floats) - totals[v];
        keep(drives + b * apart + v * WIDTH, centred * gain, least);
      }
  }

  void first_layer(Key key) {
    for (int64_t first = 0; first < layers->units; first += BLOCK) {
      Floats totals[VECTORS];
      if (layers->coding == SIGNED) draw_block<SIGNED>(first, key, totals);
      else if (layers->coding == POSITIVE) draw_block<POSITIVE>(first, key, totals);
      else draw_block<MIRRORED>(first, key, totals);
      for (size_t g = 0; g < groups.size(); g++)
        multiply(g, totals, &out[0][g * TOGETHER * stride(0) + first]);
    }
  }

  __attribute__((noinline)) void later_layer(int64_t d, const int8_t* own) {
    const Layer layer = layers[d];
    const int64_t n = layer.fan_in(), before = stride(d - 1), apart = stride(d);
    const float least = floor_of(d);
    whole.resize(layer.units * n), column.resize(n);
    decode(layer, own, whole.data());
    for (int64_t first = 0; first < layer.units; first += WIDTH) {
      float* const real = reinterpret_cast<float*>(column.data());
      for (int64_t l = 0; l < std::min<int64_t>(WIDTH, layer.units - first); l++)
        for (int64_t k = 0; k < n; k++) real[k * WIDTH + l] = whole[(first + l) * n + k];
      for (int64_t image = 0; image < images; image += UNITS) {
        Floats sums[UNITS] = {};
        const float* const in = &out[d - 1][image * before];
        for (int64_t k = 0; k < n; k++)
          UNROLL for (int b = 0; b < UNITS; b++) sums[b] += in[b * before + k] * column[k];
        float* const drives = &out[d][image * apart + first];
        UNROLL for (int b = 0; b < UNITS; b++) keep(drives + b * apart, layer.gain * sums[b], least);
      }
    }
  }

  // A hidden layer is rectified.
  float floor_of(int64_t d) const { return d + 1 < depth ? 0 : -__builtin_inff(); }

  static void keep(float* place, Floats drive, float least) {
    const Floats activity = larger(drive, Floats{} + least);
    std::memcpy(place, &activity, sizeof activity);
  }

 public:
  Dense(const int16_t* highest, int64_t size, const Layer* layers, int64_t depth, int64_t images,
        float mean, float spread)
      : highest(highest), size(size), layers(layers), depth(depth), images(images),
        pixels(layers->inputs()), fours(pixels / 4), sets(layers->coding == MIRRORED ? 2 : 1),
        mean(mean), spread(spread), levels(stride(0) / WIDTH * fours * sets), weights(fours * VECTORS),
        groups(padded(images, TOGETHER) / TOGETHER), lit(groups.size() * fours + 1), theta(size) {
    for (int64_t d = 0; d < depth; d++) out.emplace_back(padded(images, UNITS) * stride(d));
    for (int64_t u = 0; u < layers->units; u++)
      for (int64_t set = 0; set < sets; set++)
        for (int64_t k = 0; k < fours; k++) {
          Levels& own = levels[((u / BLOCK * fours + k) * VECTORS + u % BLOCK / WIDTH) * sets + set];
          const int16_t* four = highest + (u * sets + set) * pixels + 4 * k;
          for (int p = 0; p < 2; p++)
            std::memcpy(reinterpret_cast<char*>(own.pair + p) + u % WIDTH * 4, four + 2 * p, 4);
        }
  }

  void look_at(const uint8_t* all, const int64_t* rows) {
    for (int64_t b = 0; b < images; b++)
      for (int64_t k = 0; k < pixels + 63; k += 64) __builtin_prefetch(all + pixels * rows[b] + k, 0, 2);
    for (size_t g = 0; g < groups.size(); g++) {
      Images group = {};
      for (int b = 0; b < TOGETHER; b++)
        group.pixels[b] = all + pixels * rows[std::min<int64_t>(g * TOGETHER + b, images - 1)];
      int64_t* own = &lit[g * fours];
      const int64_t end = fours;
      for (int64_t k = 0; k < end; k++) {
        int32_t any = 0;
        UNROLL for (int b = 0; b < TOGETHER; b++) any |= load<int32_t>(group.pixels[b] + 4 * k);
        own[group.lit] = k, group.lit += any != 0;
      }
      groups[g] = group;
    }
  }

  void classify(Key key, float* outputs) {
    first_layer(key);
    int64_t start = layers->synapses();
    draw(highest, start / TILE * TILE, size, key, theta.data());
    for (int64_t d = 1; d < depth; start += layers[d++].synapses()) later_layer(d, &theta[start]);
    const int64_t apart = stride(depth - 1);
    for (int64_t c = 0; c < layers[depth - 1].units; c++)
      for (int64_t b = 0; b < images; b++) outputs[c * images + b] = out.back()[b * apart + c];
  }
};

}  // namespace
