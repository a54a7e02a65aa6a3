// A classifier with convolutions. A vector holds one number for each of several images.
#pragma once
#include "masks.h"

namespace {

struct Tile { Floats half[2]; };

// One layer under one mask. Rows of weights are padded with zeros to a multiple of UNITS.
struct Stage {
  Layer layer;
  bool hidden;
  int64_t used;  // the rows and columns of its output that the next layer reads
  std::vector<int8_t> whole;
  std::vector<float> real;
  std::vector<int32_t> offsets;  // of each weight's input, from the window's corner
  std::vector<Tile> out;
  struct Choice { int32_t entry; float sign; };
  std::vector<Choice> choices;  // by group of four channels, unit and place in the window
  std::vector<Floats> drives;

  Stage(const Layer& l, const Layer* next)
      : layer(l), hidden(next), used(next ? next->out_side() * next->pool + next->window - 1 : 1) {
    const int64_t rows = (l.units + UNITS - 1) / UNITS * UNITS;
    whole.resize(rows * l.fan_in());
    out.resize(rows * l.out_side() * l.out_side());
    for (int c = 0; c < l.channels; c++)
      for (int y = 0; y < l.window; y++)
        for (int x = 0; x < l.window; x++) offsets.push_back((c * l.side + y) * l.side + x);
  }

  void take(const int8_t* theta) {
    decode(layer, theta, whole.data());
    if (has_tables()) choose_entries();
    else real.assign(whole.begin(), whole.end());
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

  // With one channel, the 4 by 4 pixels under a pool stay in registers for all units.
  bool has_patches() const { return layer.channels == 1 && layer.window == 3 && layer.pool == 2; }

  void through_patches(const Tile* in, int h) {
    const int64_t side = layer.out_side(), width = layer.side, units = layer.units;
    const float gain = layer.gain;
    for (int64_t y = 0; y < used; y++)
      for (int64_t x = 0; x < used; x++) {
        Floats patch[4][4];
        UNROLL for (int k = 0; k < 16; k++)
          patch[k / 4][k % 4] = in[(2 * y + k / 4) * width + 2 * x + k % 4].half[h];
        const float* w = real.data();
        Tile* place = &out[y * side + x];
        for (int64_t unit = 0; unit < units; unit++, w += 9, place += side * side) {
          Floats sums[4];
          UNROLL for (int p = 0; p < 4; p++) sums[p] = patch[p / 2][p % 2] * w[0];
          UNROLL for (int k = 1; k < 9; k++)
            UNROLL for (int p = 0; p < 4; p++) sums[p] += patch[p / 2 + k / 3][p % 2 + k % 3] * w[k];
          const Floats most = larger(larger(sums[0], sums[1]), larger(sums[2], sums[3]));
          place->half[h] = larger(gain * most, Floats{});
        }
      }
  }

  // Starting from 0, the maximum over a pool is the ReLU too.
  void apply(const Tile* in) {
    const int64_t n = layer.fan_in(), side = layer.out_side(), pool = layer.pool;
    if (has_patches()) return through_patches(in, 0), through_patches(in, 1);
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

class Convolutional {
  const int16_t* highest;
  int64_t size, images, pixels;
  float mean, spread;
  std::vector<Stage> stages;
  std::vector<Tile> scaled;
  std::vector<int8_t> theta;

 public:
  Convolutional(const int16_t* highest, int64_t size, const Layer* layers, int64_t depth,
                int64_t images, float mean, float spread)
      : highest(highest), size(size), images(images), pixels(layers->inputs()), mean(mean),
        spread(spread), scaled((images + TILE - 1) / TILE * pixels), theta(size) {
    for (int64_t d = 0; d < depth; d++) stages.emplace_back(layers[d], d + 1 < depth ? layers + d + 1 : nullptr);
  }

  void look_at(const uint8_t* all, const int64_t* rows) {
    for (int64_t b = 0; b < images; b++)
      for (int64_t k = 0; k < pixels; k++)
        scaled[b / TILE * pixels + k].half[b % TILE / WIDTH][b % WIDTH] =
            (all[rows[b] * pixels + k] - mean) / spread;
  }

  void classify(Key key, float* outputs) {
    draw(highest, 0, size, key, theta.data());
    int64_t start = 0;
    for (Stage& stage : stages) stage.take(&theta[start]), start += stage.layer.synapses();
    for (int64_t first = 0; first < images; first += TILE) {
      const Tile* in = &scaled[first / TILE * pixels];
      for (Stage& stage : stages) stage.apply(in), in = stage.out.data();
      for (int64_t c = 0; c < stages.back().layer.units; c++)
        std::memcpy(outputs + c * images + first, in + c, 4 * std::min<int64_t>(TILE, images - first));
    }
  }
};

}  // namespace
