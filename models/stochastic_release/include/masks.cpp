// Draws masks, runs a classifier under each, and sums them with weights. masks.py and
// classifier.py hold the same in NumPy. No mask is kept: its key gives it back at any time.
//
// A vector holds one number for each of several images, so every layer has the same inner loop.
// The first dense layer multiplies raw bytes, and is normalised afterwards.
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
constexpr int TILE = 2 * WIDTH;  // images at a time; UNITS times 2 sums fit in the registers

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

// -1 where the synapses from `first` on release, else 0. One hash serves two synapses.
inline Shorts released(const int16_t* highest, int64_t first, Key key) {
  Words x;
  UNROLL for (int l = 0; l < WIDTH; l++) x[l] = l;
  x += uint32_t(first / 2) + key.offset;
  x = (x ^ x >> 17) * 0xed5ad4bbu;
  x = (x ^ x >> 11 ^ key.salt) * 0xac4c1b51u;
  x = (x ^ x >> 15) * 0x31848babu;
  return Shorts((x ^ x >> 14) & 0x7fff7fffu) <= load<Shorts>(highest + first);
}

// `size` is a multiple of TILE here and below.
void draw(const int16_t* highest, int64_t size, Key key, int8_t* theta) {
  for (int64_t k = 0; k < size; k += TILE) {
    const Bytes bytes = __builtin_convertvector(-released(highest, k, key), Bytes);
    std::memcpy(theta + k, &bytes, TILE);
  }
}

// Adds, for each image, four unsigned pixels times four signed weights.
inline Ints add_products(Ints sum, Ints pixels, int32_t weights) {
#if defined(__AVX512VNNI__) && defined(__AVX512BW__)
  return Ints(_mm512_dpbusd_epi32(__m512i(sum), __m512i(pixels), _mm512_set1_epi32(weights)));
#elif defined(__AVX512BW__)
  const __m512i pairs = _mm512_maddubs_epi16(__m512i(pixels), _mm512_set1_epi32(weights));
  return sum + Ints(_mm512_madd_epi16(pairs, _mm512_set1_epi16(1)));
#elif defined(__AVX2__)
  const __m256i pairs = _mm256_maddubs_epi16(__m256i(pixels), _mm256_set1_epi32(weights));
  return sum + Ints(_mm256_madd_epi16(pairs, _mm256_set1_epi16(1)));
#else
  const Shorts even = Shorts(pixels & 0x00ff00ff), odd = Shorts(pixels >> 8 & 0x00ff00ff);
  const Shorts both = Shorts(Ints{} + weights);
  const Ints pairs = Ints(even * (both << 8 >> 8) + odd * (both >> 8));
  return sum + (pairs << 16 >> 16) + (pairs >> 16);
#endif
}

enum Coding { SIGNED, POSITIVE, MIRRORED, HALF_NEGATED };

struct Layer {  // as in classifier.py
  int32_t units, channels, side, window, pool, coding;
  float gain;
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

struct Tile { Floats half[2]; };
struct PixelTile { Ints half[2]; };

inline Floats larger(Floats a, Floats b) {
  const Ints first = a > b;
  return Floats((first & Ints(a)) | (~first & Ints(b)));
}

// One layer under one mask. Rows of weights are padded with zeros to a multiple of UNITS.
struct Stage {
  Layer layer;
  bool hidden;
  std::vector<int8_t> whole;
  std::vector<float> real, totals;
  std::vector<int32_t> offsets;  // of each weight's input, from the window's corner
  std::vector<Tile> out;
  struct Choice { int32_t entry; float sign; };
  std::vector<Choice> choices;  // by group of four channels, unit and place in the window
  std::vector<Floats> drives;

  Stage(const Layer& l, bool is_hidden) : layer(l), hidden(is_hidden) {
    const int64_t rows = (l.units + UNITS - 1) / UNITS * UNITS;
    whole.resize(rows * l.fan_in());
    totals.resize(rows);
    out.resize(rows * l.out_side() * l.out_side());
    for (int c = 0; c < l.channels; c++)
      for (int y = 0; y < l.window; y++)
        for (int x = 0; x < l.window; x++) offsets.push_back((c * l.side + y) * l.side + x);
  }

  void take(const int8_t* theta, bool on_pixels) {
    decode(layer, theta, whole.data());
    if (has_tables()) return choose_entries();
    if (!on_pixels) return real.assign(whole.begin(), whole.end());
    for (int64_t u = 0, n = layer.fan_in(); u < layer.units; u++) {
      int16_t total = 0;
      for (int64_t k = 0; k < n; k++) total += whole[u * n + k];
      totals[u] = total;
    }
  }

  void on_pixels(const PixelTile* in, float mean, float spread) {
    const int64_t n = layer.fan_in();
    for (int64_t first = 0; first < layer.units; first += UNITS) {
      Ints sums[UNITS][2] = {};
      const int8_t* w = &whole[first * n];
      for (int64_t k = 0; k < n / 4; k++)
        UNROLL for (int u = 0; u < UNITS; u++)
          UNROLL for (int h = 0; h < 2; h++)
            sums[u][h] = add_products(sums[u][h], in[k].half[h], load<int32_t>(w + u * n + 4 * k));
      UNROLL for (int u = 0; u < UNITS; u++)
        UNROLL for (int h = 0; h < 2; h++) {
          const Floats centred = __builtin_convertvector(sums[u][h], Floats) - mean * totals[first + u];
          const Floats drive = centred * (layer.gain / spread);
          out[first + u].half[h] = hidden ? larger(drive, Floats{}) : drive;
        }
    }
  }

  // Four weights of ±1 give one of eight sums of their inputs, or its negative. All units and all
  // places in a window share those sums, so a convolution needs a quarter of the additions.
  bool has_tables() const {
    return layer.coding == SIGNED && layer.window == 3 && layer.pool == 2 && layer.channels % 4 == 0 &&
           (layer.out_side() == 5 || layer.out_side() == 6);  // MNIST's and CIFAR-10's
  }

  void choose_entries() {
    choices.clear();
    for (int group = 0; group < layer.channels; group += 4)
      for (int unit = 0; unit < layer.units; unit++)
        for (int place = 0; place < 9; place++) {
          const int8_t* w = &whole[unit * layer.fan_in() + group * 9 + place];
          choices.push_back({(w[9] != w[0]) + 2 * (w[18] != w[0]) + 4 * (w[27] != w[0]), float(w[0])});
        }
  }

  template <int COLUMNS> void through_tables(const Tile* in, int h) {
    const int64_t area = layer.side * layer.side, side = layer.out_side();
    Floats tables[3][8][COLUMNS + 2];  // for the latest three rows of the input
    drives.assign(COLUMNS * layer.units * COLUMNS, Floats{});
    for (int group = 0; group < layer.channels / 4; group++)
      for (int row = 0; row < COLUMNS + 2; row++) {
        for (int x = 0; x < COLUMNS + 2; x++) {
          const Tile* first = in + 4 * group * area + row * layer.side + x;
          const Floats a = first->half[h], b = first[area].half[h];
          const Floats c = first[2 * area].half[h], d = first[3 * area].half[h];
          const Floats left[2] = {a + b, a - b}, right[4] = {c + d, d - c, c - d, -(c + d)};
          UNROLL for (int e = 0; e < 8; e++) tables[row % 3][e][x] = left[e % 2] + right[e / 2];
        }
        if (row < 2) continue;
        const Choice* choice = &choices[group * layer.units * 9];
        Floats* kept = &drives[(row - 2) * layer.units * COLUMNS];
        for (int unit = 0; unit < layer.units; unit++, kept += COLUMNS) {
          Floats own[COLUMNS];
          UNROLL for (int x = 0; x < COLUMNS; x++) own[x] = kept[x];
          UNROLL for (int place = 0; place < 9; place++, choice++) {
            const Floats* entry = &tables[(row + 1 + place / 3) % 3][choice->entry][place % 3];
            UNROLL for (int x = 0; x < COLUMNS; x++) own[x] += entry[x] * choice->sign;
          }
          UNROLL for (int x = 0; x < COLUMNS; x++) kept[x] = own[x];
        }
      }
    for (int y = 0; y < COLUMNS; y++)
      for (int unit = 0; unit < layer.units; unit++)
        UNROLL for (int x = 0; x < COLUMNS; x++) {
          Floats& kept = out[(unit * side + y / 2) * side + x / 2].half[h];
          kept = larger(kept, layer.gain * drives[(y * layer.units + unit) * COLUMNS + x]);
        }
  }

  // Starting from 0, the maximum over a pool is the ReLU too.
  void on_floats(const Tile* in) {
    const int64_t n = layer.fan_in(), side = layer.out_side(), pool = layer.pool;
    std::fill(out.begin(), out.end(), Tile{});
    if (has_tables()) {
      for (int h = 0; h < 2; h++) side == 5 ? through_tables<10>(in, h) : through_tables<12>(in, h);
      return;
    }
    for (int64_t first = 0; first < layer.units; first += UNITS)
      for (int64_t y = 0; y < side * pool; y++)
        for (int64_t x = 0; x < side * pool; x++) {
          Floats sums[UNITS][2] = {};
          const Tile* corner = in + y * layer.side + x;
          const float* w = &real[first * n];
          for (int64_t k = 0; k < n; k++)
            UNROLL for (int u = 0; u < UNITS; u++)
              UNROLL for (int h = 0; h < 2; h++) sums[u][h] += corner[offsets[k]].half[h] * w[u * n + k];
          Tile* place = &out[(first * side + y / pool) * side + x / pool];
          UNROLL for (int u = 0; u < UNITS; u++)
            UNROLL for (int h = 0; h < 2; h++) {
              Floats& kept = place[u * side * side].half[h];
              kept = hidden ? larger(kept, layer.gain * sums[u][h]) : layer.gain * sums[u][h];
            }
        }
  }
};

}  // namespace

extern "C" void draw_masks(
    const int16_t* highest, int64_t size, const Key* keys, int64_t count, int8_t* theta) {
  for (int64_t i = 0; i < count; i++) draw(highest, size, keys[i], theta + i * size);
}

// The weights are whole numbers, so the sums are exact and equal on every machine.
extern "C" void sum_masks(
    const int16_t* highest, int64_t size, const Key* keys, int64_t count, const int32_t* weights,
    int32_t* sums) {
  for (int64_t k = 0; k < size; k += TILE) {
    Ints even = {}, odd = {};
    for (int64_t i = 0; i < count; i++) {
      const Ints pairs = Ints(released(highest, k, keys[i]));
      even += pairs << 16 >> 16 & weights[i];
      odd += pairs >> 16 & weights[i];
    }
    for (int l = 0; l < WIDTH; l++) sums[k + 2 * l] = even[l], sums[k + 2 * l + 1] = odd[l];
  }
}

// `outputs` is [mask][class][image].
extern "C" void classify(
    const int16_t* highest, int64_t size, const Key* keys, int64_t count, const Layer* layers,
    int64_t depth, const uint8_t* pixels, int64_t images, float mean, float spread, float* outputs) {
  std::vector<Stage> stages;
  for (int64_t d = 0; d < depth; d++) stages.emplace_back(layers[d], d + 1 < depth);
  const Layer& input = layers[0];
  const int64_t n = input.channels * input.side * input.side, tiles = (images + TILE - 1) / TILE;
  const bool bytes = input.window == input.side && n % 4 == 0 && n < 32768;
  std::vector<PixelTile> raw(bytes ? tiles * n / 4 : 0);
  std::vector<Tile> scaled(bytes ? 0 : tiles * n);
  for (int64_t b = 0; b < images; b++) {
    const int64_t tile = b / TILE, h = b % TILE / WIDTH, l = b % WIDTH;
    if (bytes)
      for (int64_t k = 0; k < n / 4; k++)
        raw[tile * n / 4 + k].half[h][l] = load<int32_t>(pixels + b * n + 4 * k);
    else
      for (int64_t k = 0; k < n; k++) scaled[tile * n + k].half[h][l] = (pixels[b * n + k] - mean) / spread;
  }
  std::vector<int8_t> theta(size);
  const int64_t classes = layers[depth - 1].units;
  for (int64_t i = 0; i < count; i++) {
    draw(highest, size, keys[i], theta.data());
    for (int64_t d = 0, start = 0; d < depth; start += layers[d++].synapses())
      stages[d].take(&theta[start], bytes && !d);
    for (int64_t tile = 0; tile < tiles; tile++) {
      if (bytes) stages[0].on_pixels(&raw[tile * n / 4], mean, spread);
      else stages[0].on_floats(&scaled[tile * n]);
      for (int64_t d = 1; d < depth; d++) stages[d].on_floats(stages[d - 1].out.data());
      const int64_t first = tile * TILE, filled = std::min<int64_t>(TILE, images - first);
      for (int64_t c = 0; c < classes; c++)
        std::memcpy(outputs + (i * classes + c) * images + first, &stages.back().out[c], 4 * filled);
    }
  }
}
