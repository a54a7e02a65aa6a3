// The controls, the link that holds their setting, and the drawing of each frame.

const LAB = JSON.parse(document.getElementById("data").textContent);
const element = (id) => document.getElementById(id);
const copies = [...document.querySelectorAll(".copy")];
const presets = [...document.querySelectorAll(".preset")];
const TRAIL = 60;  // frames
const CURVE_INTERVAL = 100;  // ms
const drawnAt = { frame: 0, curves: 0 };

let player, seed = 0, trails = copies.map(() => []);

function nearest(values, wanted) {
  const distances = values.map((value) => Math.abs(value - wanted));
  return distances.indexOf(Math.min(...distances));
}

const valueOf = (slider) => slider.values[element(`slider-${slider.name}`).value];

/** The sliders that differ from the reading. */
function changes() {
  const moved = LAB.sliders.filter((slider) => valueOf(slider) !== slider.start);
  return Object.fromEntries(moved.map((slider) => [slider.name, valueOf(slider)]));
}

function placeSliders(values) {
  for (const { name, values: allowed, start } of LAB.sliders) {
    element(`slider-${name}`).value = nearest(allowed, values[name] ?? start);
  }
}

function isSet(values) {
  return LAB.sliders.every(({ name, values: allowed, start }) => (
    element(`slider-${name}`).valueAsNumber === nearest(allowed, values[name] ?? start)));
}

function labelSlider(id, text) {
  element(id).setAttribute("aria-valuetext", text);
  element(`${id}-value`).textContent = text;
}

/** Brings the labels, the presets and the address up to date with the controls. */
function showSetting() {
  for (const { name, texts } of LAB.sliders) {
    labelSlider(`slider-${name}`, texts[element(`slider-${name}`).value]);
  }
  player.speed = LAB.view.speeds[element("speed").value];
  labelSlider("speed", `${number(player.speed)} × real time`);
  element("seed").value = seed;
  presets.forEach((button, k) => button.setAttribute("aria-pressed", isSet(LAB.presets[k])));
  history.replaceState(null, "", `#${new URLSearchParams({ seed, speed: player.speed, ...changes() })}`);
  element("link").hidden = true;
  element("shared").textContent = "";
}

function readLink() {
  const given = {};
  for (const [name, text] of new URLSearchParams(location.hash.slice(1))) {
    if (text.trim() && Number.isFinite(Number(text))) given[name] = Number(text);
  }
  seed = allowedSeed(given.seed ?? 0);
  element("speed").value = nearest(LAB.view.speeds, given.speed ?? LAB.view.speed);
  placeSliders(given);
}

function allowedSeed(wanted) {
  return Math.min(Math.max(Math.round(wanted), 0), LAB.seeds - 1);
}

function restart() {
  showSetting();
  return player.reset(seed, changes());
}

function setPlaying(playing) {
  player.playing = playing;
  player.changed = true;
  element("play").textContent = playing ? "Pause" : "Play";
}

async function share() {
  const link = element("link");
  link.value = location.href;
  link.hidden = false;
  link.select();
  const isCopied = await navigator.clipboard?.writeText(link.value).then(() => true, () => false);
  element("shared").textContent = isCopied ? "The link is copied." : "Copy this link.";
}

function listen() {
  element("play").onclick = () => setPlaying(!player.playing);
  element("reset").onclick = restart;
  element("share").onclick = share;
  element("speed").oninput = showSetting;
  element("seed").onchange = ({ target }) => {
    if (Number.isFinite(target.valueAsNumber)) seed = allowedSeed(target.valueAsNumber);
    restart();
  };
  for (const slider of LAB.sliders) {
    element(`slider-${slider.name}`).oninput = () => {
      showSetting();
      player.set({ [slider.name]: valueOf(slider) });
    };
  }
  presets.forEach((button, k) => {
    button.onclick = () => {
      placeSliders(LAB.presets[k]);
      restart();
      setPlaying(true);
    };
  });
  addEventListener("hashchange", () => { readLink(); restart(); });
  const redraw = () => { player.changed = true; };
  addEventListener("resize", redraw);
  DARK.addEventListener("change", redraw);
}

/** Screen readers would repeat a text that is set again. */
function say(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

function drawCopy(section, k) {
  const { view } = LAB, frame = player.frames[k];
  const [task, spikes, weights] = section.querySelectorAll("canvas");
  const last = trails[k].at(-1);
  if (last && (last.clipStart !== frame.clipStart || last.at > frame.shownTime)) trails[k] = [];
  drawTask(sheet(task), frame.task, view.constants, trails[k]);
  if (frame.task.going !== 0 && frame.shownTime !== last?.at) {
    trails[k] = [...trails[k].slice(-TRAIL), { ...frame.task, clipStart: frame.clipStart, at: frame.shownTime }];
  }
  drawSpikes(spikes, view.rasters, LAB.machines[k].spikes.map(({ size }) => size), frame);
  drawWeights(weights, view.weights, frame);
  const isLive = frame.shownTime === frame.time;
  say(section.querySelector(".moment"), isLive ? "live" : `replayed from ${duration(frame.clipStart)}`);
  say(section.querySelector(".ending"), {
    "": "",
    finished: "The run has reached its end. Reset starts it again.",
    diverged: `After ${duration(frame.time)}, its equations left their valid range. Change a slider, and reset.`,
  }[frame.ending]);
}

function draw(now) {
  player.noteFrame((now - drawnAt.frame) / 1000);
  drawnAt.frame = now;
  if (player.changed) {
    copies.forEach(drawCopy);
    if (!player.playing || player.hasEnded || now - drawnAt.curves > CURVE_INTERVAL) {
      drawnAt.curves = now;
      player.changed = false;
      drawProgress();
    }
  }
  requestAnimationFrame(draw);
}

function drawProgress() {
  const { curve, speed } = LAB.view;
  drawCurves(element("curve"), curve, player.curves, player.marks, Math.max(player.time, 2 * speed));
  say(element("time"), duration(player.time));
  player.curves.forEach((points, k) => {
    const mean = meanBefore(points, points.length, curve.averaged);
    say(element(`mean-${k}`), points.length ? number(mean) : "–");
  });
}

async function start() {
  player = new Player(LAB);
  await player.load();
  readLink();
  await restart();
  listen();
  for (const controls of document.querySelectorAll("fieldset")) controls.disabled = false;
  setPlaying(!matchMedia("(prefers-reduced-motion: reduce)").matches);
  requestAnimationFrame(draw);
  await player.run();
}

start().catch((error) => {
  element("failure").hidden = false;
  element("cause").textContent = error.message;
});
