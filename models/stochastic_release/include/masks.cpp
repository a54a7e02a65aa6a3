// Draws masks, runs a classifier under each, and sums them with weights. masks.py and
// classifier.py hold the same in NumPy. No mask is kept: its key gives it back at any time.
#include "convolutional.h"
#include "dense.h"

extern "C" void draw_masks(
    const int16_t* highest, int64_t size, const Key* keys, int64_t count, int8_t* theta) {
  for (int64_t i = 0; i < count; i++) draw(highest, 0, size, keys[i], theta + i * size);
}

// The weights are whole numbers, so the sums are exact and equal on every machine.
extern "C" void sum_masks(
    const int16_t* highest, int64_t size, const Key* keys, int64_t count, const int32_t* weights,
    int32_t* sums) {
  for (int64_t k = 0; k < size; k += TILE) {
    const Words pairs = lane_numbers() + uint32_t(k / 2);
    const Shorts levels = load<Shorts>(highest + k);
    Ints even = {}, odd = {};
    for (int64_t i = 0; i < count; i++) {
      const Ints margins = Ints(levels - draws(pairs, keys[i]));  // below 0 where a synapse fails
      even = margins << 16 < 0 ? even : even + weights[i];
      odd = margins < 0 ? odd : odd + weights[i];
    }
    for (int l = 0; l < WIDTH; l++) sums[k + 2 * l] = even[l], sums[k + 2 * l + 1] = odd[l];
  }
}

// `rows` names the images of one batch, or of one for each mask. `outputs` is [mask][class][image].
extern "C" void classify(
    const int16_t* highest, int64_t size, const Key* keys, int64_t count, const Layer* layers,
    int64_t depth, const uint8_t* pixels, const int64_t* rows, int64_t batches, int64_t images,
    float mean, float spread, float* outputs) {
  const auto run = [&](auto network) {
    for (int64_t i = 0; i < count; i++) {
      if (i < batches) network.look_at(pixels, rows + i * images);
      network.classify(keys[i], outputs + i * layers[depth - 1].units * images);
    }
  };
  if (layers->window == layers->side && layers->inputs() % 4 == 0)
    run(Dense(highest, size, layers, depth, images, mean, spread));
  else
    run(Convolutional(highest, size, layers, depth, images, mean, spread));
}
