// The worker of one network, the learner or the control.
//
// Learning takes far longer than anyone would watch. So `running` goes at the chosen speed, and
// `shown` replays short clips of it at a pace that the eye can follow. Each clip starts from a copy
// of the running network's memory, and random numbers follow from the step, so it is a true replay.

const RASTER_COLUMNS = 220;

class Session {
  constructor(program, view) {
    this.map = program.map;
    this.view = view;
    [this.running, this.saved, this.shown] = [0, 1, 2].map(() => new Machine(program));
    this.period = Math.max(1, Math.round(view.period / this.map.dt));
  }

  reset({ seed, values }) {
    for (const machine of [this.running, this.saved, this.shown]) machine.reset(seed);
    this.set({ values });
    this.total = null;
    this.startClip(1);
  }

  set({ values }) {
    for (const machine of [this.running, this.saved, this.shown]) machine.set(values);
  }

  /** The network takes `steps`, and the replay `watched` of them in clips of `clip` steps.
   * If it is `live`, the replay keeps up with the network. */
  advance({ steps, watched, clip, live }) {
    const { running, saved, shown } = this, until = running.step + steps;
    if (live && shown.step !== running.step) {
      shown.copyFrom(running);
      this.startClip(clip);
    }
    const boundary = until - until % this.period;
    if (!live && boundary > running.step && !running.ending) {
      running.advance(boundary);
      if (!running.ending) saved.copyFrom(running);
    }
    running.advance(until);
    if (clip !== this.clip) this.startClip(clip);
    for (let k = 0; k < (live ? steps : watched) && !shown.ending; k++) this.watchStep();
    if (shown.ending && saved.step > shown.step) this.nextClip();
  }

  startClip(clip) {
    this.clip = clip;
    this.clipStart = this.shown.step;
    this.rasters = this.map.spikes.map(({ size }) => new Uint8Array(size * RASTER_COLUMNS));
  }

  nextClip() {
    if (this.saved.step > this.shown.step) this.shown.copyFrom(this.saved);
    this.startClip(this.clip);
  }

  watchStep() {
    const { shown } = this;
    if (shown.step - this.clipStart >= this.clip) this.nextClip();
    const column = Math.floor((shown.step - this.clipStart) / this.clip * RASTER_COLUMNS);
    shown.advance(shown.step + 1);
    this.map.spikes.forEach(({ units, count }, group) => {
      const fired = shown.array(units), number = shown.array(count)[0];
      for (let k = 0; k < number; k++) this.rasters[group][fired[k] * RASTER_COLUMNS + column] = 1;
    });
  }

  newPoints() {
    const { factor, is_total: isTotal } = this.view.curve, points = [];
    for (const [time, value] of this.running.takeRecord()) {
      if (!isTotal) points.push([time, factor * value]);
      else if (this.total !== null) points.push([time, factor * (value - this.total)]);
      this.total = value;
    }
    return points;
  }

  frame() {
    const { running, shown, map } = this;
    const task = Object.entries(map.task).map(([name, entry]) => {
      const values = Array.from(shown.array(entry));
      return [name, values.length === 1 ? values[0] : values];
    });
    return {
      time: running.step * map.dt,
      ending: running.ending,
      points: this.newPoints(),
      weights: Array.from(running.array(map.weights)),
      swings: map.swinging && Array.from(shown.array(map.swinging), (w, k) => w - shown.array(map.weights)[k]),
      task: Object.fromEntries(task),
      shownTime: shown.step * map.dt,
      clipStart: this.clipStart * map.dt,
      clipLength: this.clip * map.dt,
      rasters: this.rasters,
    };
  }
}

let session;
onmessage = async ({ data }) => {
  try {
    if (data.command === "load") {
      session = new Session(await loadProgram(data.map), data.view);
      postMessage({});
    } else {
      const start = performance.now();
      session[data.command](data);
      postMessage({ ...session.frame(), busy: (performance.now() - start) / 1000 });
    }
  } catch (error) {
    postMessage({ error: String(error) });
  }
};
