// Clocks, spike generators, delays and the check for divergence: what every step loop uses.
namespace lanes {

// Why advance() returned. A positive value is the number of a network operation that is due.
// NOTICE: a copy has diverged, or has ended early.
enum Status { PAUSED = 0, FINISHED = -1, NOTICE = -2 };

// Marks the clocks that tick next, as Brian2's Network does. An event clock has an infinite dt.
template <int count>
INLINE bool select_clocks(const double* time, const double* dt, const int64_t* step,
                          const int64_t* end, bool* due) {
  int first = 0;
  for (int c = 1; c < count; c++) first = time[c] < time[first] ? c : first;
  bool running = false;
  for (int c = 0; c < count; c++) {
    const double shorter = dt[c] < dt[first] ? dt[c] : dt[first];
    due[c] = time[c] - time[first] < (shorter < infinity ? 1e-4 * shorter : 1e-14);
    running |= due[c] && step[c] < end[c];
  }
  return running;
}

// Each lane has its own list of spikes, sorted by step and closed by a step that never comes.
INLINE void generate_spikes(int64_t step, integer period, const integer* steps,
                            const integer* sources, integer& next, int size, mask* fired,
                            int32_t* units, int32_t& count) {
  for (int k = 0; k < count; k++) fired[units[k]] = mask{};
  count = 0;
  bool found = false;
  for (int l = 0; l < LANES; l++) {
    const int64_t now = period[l] ? step % period[l] : step;
    if (period[l] && now == 0) next[l] = 0;
    for (; steps[next[l]][l] <= now; next[l]++, found = true) fired[sources[next[l]][l]][l] = -1;
  }
  for (int unit = 0; found && unit < size; unit++)
    if (any(fired[unit])) units[count++] = unit;
}

// The same where a step's spikes do not rise by unit. Each row holds the next spike of one lane,
// and of the other lanes whose next spike is that unit's, so that every lane keeps its own order.
INLINE void list_spikes(int64_t step, integer period, const integer* steps, const integer* sources,
                        integer& next, mask* fired, int32_t* units, int32_t& count) {
  int64_t now[LANES];
  for (int l = 0; l < LANES; l++) {
    now[l] = period[l] ? step % period[l] : step;
    if (period[l] && now[l] == 0) next[l] = 0;
  }
  count = 0;
  for (int l = 0; l < LANES; l++)
    for (; steps[next[l]][l] <= now[l]; count++) {
      units[count] = sources[next[l]][l];
      fired[count] = mask{};
      for (int k = l; k < LANES; k++)
        if (steps[next[k]][k] <= now[k] && sources[next[k]][k] == units[count])
          fired[count][k] = -1, next[k]++;
    }
}

// The same for one copy.
INLINE void list_spikes(int64_t step, integer period, const integer_t* steps,
                        const integer_t* sources, integer_t& next, mask*, int32_t* units,
                        int32_t& count) {
  const int64_t now = period[0] ? step % period[0] : step;
  ONCE(if (period[0] && now == 0) next = 0;
       for (count = 0; steps[next] <= now; next++) units[count++] = sources[next])
}

// A spike on its way to the synapses from `first` up to `last`, which share a source and a delay.
// Those of one step form a list. All lists lie in one array, whose first row is never used.
struct Delivery {
  int32_t first, last, next;
  uint32_t lanes;
};

// `rows` holds the first free row, or 0, and the highest row that was ever used.
INLINE void send(Delivery* all, int32_t* rows, int32_t* list, Delivery spike) {
  const int32_t row = rows[0] ? rows[0] : ++rows[1];
  if (rows[0]) rows[0] = all[row].next;
  all[row] = spike;
  (list[0] ? all[list[1]].next : list[0]) = row;
  list[1] = row;
}
INLINE void release(Delivery* all, int32_t* rows, int32_t* list) {
  if (!list[0]) return;
  all[list[1]].next = rows[0];
  rows[0] = list[0];
  list[0] = 0;
}

// The lanes in which some value is infinite or NaN.
template <class V> INLINE mask non_finite(const V* values, int64_t size) {
  mask found{};
  int64_t k = 0;
  if constexpr (std::is_same_v<V, real_t>) {  // the units of one copy
    for (; k + LANES <= size; k += LANES)
      found |= truth(load<real>(values + k) - load<real>(values + k) != 0);
    found = any(found) ? ~mask{} : mask{};
  }
  for (; k < size; k++) found |= truth(cast<real>(values[k] - values[k]) != 0);
  return found;
}

template <class V> INLINE mask non_zero(const V* values, int64_t size) {
  mask found{};
  for (int64_t k = 0; k < size; k++) found |= truth(cast<real>(values[k]) != 0);
  return found;
}

}  // namespace lanes
