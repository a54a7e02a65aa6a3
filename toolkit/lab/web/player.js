// Drives the two workers in step with each other, at the speed that was asked for.

const CALL_SECONDS = 0.02;  // so that the replay stays smooth
const LONGEST_GAP = 0.25;   // time that is lost beyond this, as in a hidden tab, is not made up

/** A worker whose answers are promises. Its script is a part of the page. */
class Remote {
  constructor() {
    const script = new Blob([document.getElementById("worker").textContent], {
      type: "text/javascript",
    });
    this.waiting = [];
    this.worker = new Worker(URL.createObjectURL(script));
    this.worker.onmessage = ({ data }) => {
      const { resolve, reject } = this.waiting.shift();
      if (data.error) reject(new Error(data.error));
      else resolve(data);
    };
    this.worker.onerror = (event) => this.waiting.shift()?.reject(new Error(event.message));
  }

  call(command, details) {
    return new Promise((resolve, reject) => {
      this.waiting.push({ resolve, reject });
      this.worker.postMessage({ command, ...details });
    });
  }
}

class Player {
  constructor(lab) {
    this.lab = lab;
    this.dt = lab.machines[0].dt;
    this.remotes = lab.machines.map(() => new Remote());
    this.speed = lab.view.speed;
    this.playing = false;
    this.mostSteps = 1024;
    this.owed = this.owedToReplay = 0;
    this.frameSeconds = 0;
    this.frames = null;
    this.changed = false;
  }

  async load() {
    const { machines, view } = this.lab;
    await Promise.all(this.remotes.map((one, k) => one.call("load", { map: machines[k], view })));
  }

  /** Workers answer in order, so the frames of an earlier run never follow a reset's. */
  async send(command, details) {
    const frames = await Promise.all(this.remotes.map((remote) => remote.call(command, details)));
    if (command === "reset") {
      this.curves = frames.map(() => []);
      this.marks = [];
    }
    frames.forEach(({ points }, k) => points.forEach((point) => this.curves[k].push(point)));
    this.frames = frames;
    this.changed = true;
  }

  reset(seed, values) {
    return this.send("reset", { seed, values });
  }

  async set(values) {
    await this.send("set", { values });
    if (this.time) this.marks.push(this.time);
  }

  /** Is told the time between two drawings. */
  noteFrame(seconds) {
    this.frameSeconds += 0.1 * (Math.min(seconds, LONGEST_GAP / 2) - this.frameSeconds);
  }

  get time() {
    return Math.max(...this.frames.map((frame) => frame.time));
  }

  get hasEnded() {
    return this.frames.every((frame) => frame.ending);
  }

  /** Never returns. One call is always on its way, so the workers need not wait for a drawing. */
  async run() {
    let before = performance.now(), earlierCall;
    for (;;) {
      const now = performance.now(), elapsed = Math.min((now - before) / 1000, LONGEST_GAP);
      before = now;
      const request = this.playing && !this.hasEnded && this.dueAfter(elapsed);
      const call = request && this.send("advance", request);
      await earlierCall;
      earlierCall = call;
      if (request.steps === this.mostSteps && !document.hidden) this.fitCalls();
      else await new Promise(requestAnimationFrame);
    }
  }

  /** The steps that the network and its replay are to take, after that many seconds. */
  dueAfter(elapsed) {
    const { view } = this.lab, pace = Math.min(this.speed, view.pace), rate = this.speed / this.dt;
    const owed = Math.min(this.owed + elapsed * rate, LONGEST_GAP * rate + 1);
    const owedToReplay = this.owedToReplay + elapsed * pace / this.dt;
    const steps = Math.min(Math.floor(owed), this.mostSteps), watched = Math.floor(owedToReplay);
    this.owed = owed - steps;
    this.owedToReplay = owedToReplay - watched;
    const clip = Math.max(1, Math.round(view.clip * pace / view.pace / this.dt));
    return { steps, watched, clip, live: this.speed <= view.pace };
  }

  /** Where frames come slowly in any case, calls grow longer, so that the workers stay busy. */
  fitCalls() {
    const busy = Math.max(...this.frames.map((frame) => frame.busy));
    const wanted = Math.max(CALL_SECONDS, this.frameSeconds);
    this.mostSteps = Math.max(16, Math.round(this.mostSteps * Math.min(Math.max(wanted / busy, 0.9), 1.2)));
  }
}
