// Clocks, spike generators and the check for divergence: what every generated step loop uses.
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

// The lanes in which some value is infinite or NaN.
template <class V> INLINE mask non_finite(const V* values, int64_t size) {
  mask found{};
  for (int64_t k = 0; k < size; k++) found |= truth(cast<real>(values[k] - values[k]) != 0);
  return found;
}

template <class V> INLINE mask non_zero(const V* values, int64_t size) {
  mask found{};
  for (int64_t k = 0; k < size; k++) found |= truth(values[k] != 0);
  return found;
}

}  // namespace lanes
