// One compiled network and its memory. It is the browser's counterpart of lanes' Engine, and
// knows no equation: `map`, from memory.py, says where things lie.

const ARRAY_TYPES = {
  bool: Uint8Array, int32: Int32Array, int64: BigInt64Array,
  float32: Float32Array, float64: Float64Array,
};
const PAUSED = 0, FINISHED = -1;  // Status in schedule.h
const PAGE_BYTES = 65536, ALIGNMENT = 128;
const FLUSH_EVERY = 128;
const SMALLEST_NORMAL = 2 ** -126;

async function unpacked(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/** What all machines of one network share. */
async function loadProgram(map) {
  const [code, state, seeds, ...borrowed] = await Promise.all(
    [map.module, map.state, map.seeds.values, ...map.borrowed].map(unpacked));
  const module = await WebAssembly.compile(code);
  return { map, module, state, borrowed, seeds: new Uint32Array(seeds.buffer) };
}

class Machine {
  /** After the module's own memory come the state, the timed arrays, their addresses, and last
   * the delayed spikes, which may need more room. */
  constructor(program) {
    Object.assign(this, program);
    this.code = new WebAssembly.Instance(this.module).exports;
    this.code._initialize();
    if (Number(this.code.state_end()) !== this.map.stateEnd) {
      throw new Error("C++ and NumPy layouts differ");
    }
    let end = this.code.memory.buffer.byteLength;
    const take = (bytes) => {
      const start = end;
      end += Math.ceil(bytes / ALIGNMENT) * ALIGNMENT;
      return start;
    };
    this.base = take(this.state.length);
    const addresses = this.borrowed.map((array) => take(array.length));
    this.table = take(4 * (1 + addresses.length));
    this.deliveries = end;
    this.reserve(this.map.deliveries.rows);
    this.borrowed.forEach((array, k) => this.bytes.set(array, addresses[k]));
    new Uint32Array(this.bytes.buffer, this.table).set([this.deliveries, ...addresses]);
  }

  reserve(rows) {
    const { memory } = this.code;
    const lacking = this.deliveries + rows * this.map.deliveries.rowBytes - memory.buffer.byteLength;
    if (lacking > 0) memory.grow(Math.ceil(lacking / PAGE_BYTES));
    this.rows = rows;
    this.bytes = new Uint8Array(memory.buffer);
    this.views = new Map();  // growing detaches the old ones
  }

  /** The live values of an entry of the map. */
  array(entry) {
    if (!this.views.has(entry)) {
      const Type = ARRAY_TYPES[entry.type];
      this.views.set(entry, new Type(this.bytes.buffer, this.base + entry.offset, entry.length));
    }
    return this.views.get(entry);
  }

  /** The steps of the fastest clock so far. */
  get step() {
    return Number(this.array(this.map.steps)[this.map.fastestClock]);
  }

  reset(seed) {
    const { words } = this.map.seeds, state = new Uint32Array(this.bytes.buffer, this.base);
    this.bytes.set(this.state, this.base);
    words.forEach((word, k) => { state[word] = this.seeds[seed * words.length + k]; });
    this.ending = "";
    this.recorded = [];
    this.set({});
  }

  /** Gives parameters new values, and has the network work out again what follows from them. */
  set(values) {
    const state = new DataView(this.bytes.buffer, this.base);
    for (const [name, value] of Object.entries(values)) {
      for (const [offset, size, factor] of this.map.sliders[name]) {
        state[size === 8 ? "setFloat64" : "setFloat32"](offset, factor * value, true);
      }
    }
    this.code.prepare(this.base);
  }

  copyFrom(other) {
    if (other.rows > this.rows) this.reserve(other.rows);
    this.bytes.set(other.bytes.subarray(this.base), this.base);
    this.ending = other.ending;
    this.recorded = [];
  }

  /** Runs up to that step, unless `ending` comes to say why it cannot. */
  advance(until) {
    for (let step = this.step; step < until && !this.ending; step = this.step) {
      const stop = Math.min(until, step - step % FLUSH_EVERY + FLUSH_EVERY);
      const status = this.code.advance(this.base, this.table, BigInt(stop - step));
      if (status !== PAUSED) this.ending = status === FINISHED ? "finished" : "diverged";
      if (this.array(this.map.pause)[0]) this.makeRoom();
      if (this.step % FLUSH_EVERY === 0) this.inspect();
    }
  }

  makeRoom() {
    const counts = this.array(this.map.deliveries.counts), [, used, room] = counts;
    if (used > room) {
      counts[2] = 2 * used;
      this.reserve(this.rows + 2 * used - room);
    }
    this.recorded = this.takeRecord();
    this.array(this.map.pause)[0] = 0;
  }

  inspect() {
    // Decaying traces end as denormal numbers, which are slow, and WebAssembly cannot flush them.
    for (const entry of this.map.decaying) {
      const values = this.array(entry);
      for (let k = 0; k < values.length; k++) {
        if (Math.abs(values[k]) < SMALLEST_NORMAL) values[k] = 0;
      }
    }
    for (const entry of this.map.positive) {
      if (this.array(entry).some((value) => value <= 0)) this.ending = "diverged";
    }
  }

  /** The times and values that the curve's monitor has recorded since the last call. */
  takeRecord() {
    const { filled, times, values, stride } = this.map.record, taken = this.recorded;
    const rows = Number(this.array(filled)[0]), column = this.array(values);
    for (let row = 0; row < rows; row++) taken.push([this.array(times)[row], column[row * stride]]);
    this.array(filled)[0] = 0n;
    this.recorded = [];
    return taken;
  }
}
