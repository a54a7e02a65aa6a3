// The learning curve, the spikes and the weights.

const LABEL_WIDTH = 68, MOST_POINTS = 400;
const DARK = matchMedia("(prefers-color-scheme: dark)");
const THREE_DIGITS = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
// From pale yellow to dark blue, with falling lightness.
const HEAT = [[252, 247, 208], [150, 210, 170], [52, 160, 185], [36, 88, 160], [16, 28, 82]];

/** A cleared context in CSS pixels, with the page's colours. */
function sheet(canvas) {
  const width = canvas.clientWidth, height = canvas.clientHeight, zoom = devicePixelRatio;
  const wanted = [Math.round(width * zoom), Math.round(height * zoom)];
  if (canvas.width !== wanted[0] || canvas.height !== wanted[1]) [canvas.width, canvas.height] = wanted;
  const pen = canvas.getContext("2d"), style = getComputedStyle(canvas);
  const known = {}, colour = (name) => known[name] ??= style.getPropertyValue(`--${name}`);
  pen.setTransform(zoom, 0, 0, zoom, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.font = `12px ${style.fontFamily}`;
  pen.textBaseline = "middle";
  pen.lineJoin = "round";
  return {
    pen, width, height, colour,
    text(words, x, y, align = "center", ink = "grey") {
      pen.textAlign = align;
      pen.fillStyle = colour(ink);
      pen.fillText(words, x, y);
    },
    line(points, ink, thickness = 1, dashes = []) {
      pen.beginPath();
      for (const [x, y] of points) pen.lineTo(x, y);
      pen.strokeStyle = colour(ink);
      pen.lineWidth = thickness;
      pen.setLineDash(dashes);
      pen.stroke();
    },
    disc(x, y, radius, ink) {
      pen.beginPath();
      pen.arc(x, y, radius, 0, 2 * Math.PI);
      pen.fillStyle = colour(ink);
      pen.fill();
    },
    box(x, y, across, down, ink) {
      pen.fillStyle = colour(ink);
      pen.fillRect(x, y, across, down);
    },
  };
}

function arrow(s, x, y, length) {
  const tip = x + length, back = tip - 5 * Math.sign(length);
  if (Math.abs(length) < 5) return;
  s.line([[x, y], [tip, y]], "ink", 1.5);
  s.line([[back, y - 4], [tip, y], [back, y + 4]], "ink", 1.5);
}

function number(value) {
  return THREE_DIGITS.format(value).replace("-", "−");
}

function duration(seconds) {
  if (seconds < 120) return `${number(seconds)} s`;
  return seconds < 7200 ? `${number(seconds / 60)} min` : `${number(seconds / 3600)} h`;
}

/** The mean of the `span` points before `end`, or of as many as there are. */
function meanBefore(points, end, span) {
  const start = Math.max(0, end - span);
  let sum = 0;
  for (let k = start; k < end; k++) sum += points[k][1];
  return sum / (end - start);
}

/** The end of an axis that holds `seconds` in four round parts, and its unit. */
function timeAxis(seconds) {
  const [unit, name] = seconds <= 120 ? [1, "s"] : seconds <= 7200 ? [60, "min"] : [3600, "h"];
  const decade = 10 ** Math.floor(Math.log10(seconds / unit));
  const end = [2, 4, 6, 12].map((k) => k * decade).find((value) => value * unit >= seconds);
  return { unit, name, end: end * unit };
}

function drawCurves(canvas, curve, curves, marks, seconds) {
  const s = sheet(canvas), left = 40, right = s.width - 14, top = 8, bottom = s.height - 36;
  const [low, high] = curve.limits, { unit, name, end } = timeAxis(Math.max(seconds, 10));
  const x = (time) => left + (right - left) * time / end;
  const y = (value) => bottom - (bottom - top) * Math.min(Math.max((value - low) / (high - low), 0), 1);
  for (let k = 0; k <= 4; k++) {
    const level = low + (high - low) * k / 4;
    s.line([[left, y(level)], [right, y(level)]], "rule");
    s.text(number(level), left - 6, y(level), "right");
    s.text(number(end / unit * k / 4), x(end * k / 4), bottom + 12);
  }
  s.text(`Simulated time (${name})`, (left + right) / 2, bottom + 28);
  for (const mark of new Set(marks)) s.line([[x(mark), top], [x(mark), bottom]], "grey", 1, [2, 3]);
  for (const [k, ink, dashes] of [[1, "control", [6, 3]], [0, "learner", []]]) {
    const points = curves[k], means = [];
    const stride = 2 ** Math.max(0, Math.ceil(Math.log2(points.length / MOST_POINTS)));
    s.pen.globalAlpha = 0.3;
    for (let n = 0; n < points.length; n += stride) {
      const [time, value] = points[n];
      s.box(x(time) - 1, y(value) - 1, 2.5, 2.5, ink);
      means.push([x(time), y(meanBefore(points, n + 1, curve.averaged))]);
    }
    s.pen.globalAlpha = 1;
    s.line(means, ink, 2.5, dashes);
  }
}

function labelRows(s, labels, top, height) {
  labels.forEach((label, k) => {
    s.text(label, LABEL_WIDTH - 5, top + height * (k + 0.5) / labels.length, "right");
  });
}

const scratch = document.createElement("canvas");

/** One pixel for each entry. Thousands of rectangles would take too long to draw in each frame. */
function bitmap(spikes, columns, ink) {
  [scratch.width, scratch.height] = [columns, spikes.length / columns];
  const pen = scratch.getContext("2d", { willReadFrequently: true });
  const image = pen.createImageData(scratch.width, scratch.height);
  const opaque = [...ink.match(/\w\w/g).map((digits) => parseInt(digits, 16)), 255];
  for (let k = spikes.indexOf(1); k >= 0; k = spikes.indexOf(1, k + 1)) image.data.set(opaque, 4 * k);
  pen.putImageData(image, 0, 0);
  return scratch;
}

function drawSpikes(canvas, rasters, sizes, frame) {
  const s = sheet(canvas), across = s.width - LABEL_WIDTH - 2, gap = 5;
  const down = s.height - 18 - gap * (rasters.length - 1);
  const total = rasters.reduce((sum, raster) => sum + raster.height, 0);
  let top = 0;
  rasters.forEach(({ bands, height: share }, group) => {
    const spikes = frame.rasters[group], columns = spikes.length / sizes[group];
    const height = down * share / total, row = height / sizes[group];
    s.box(LABEL_WIDTH, top, across, height, "tint");
    labelRows(s, bands, top, height);
    for (let k = 1; k < bands.length && bands.every(Boolean); k++) {
      s.box(LABEL_WIDTH, top + height * k / bands.length, across, 1, "rule");
    }
    s.pen.imageSmoothingEnabled = row * devicePixelRatio < 1;  // or else some rows would be lost
    s.pen.drawImage(bitmap(spikes, columns, s.colour("own")), LABEL_WIDTH, top, across, height);
    top += height + gap;
  });
  if (frame.shownTime > 0) {
    const now = LABEL_WIDTH + across * (frame.shownTime - frame.clipStart) / frame.clipLength;
    s.box(now, 0, 1, s.height - 18, "grey");
    s.text("0", LABEL_WIDTH, s.height - 7, "left");
    s.text(duration(frame.clipLength), s.width - 2, s.height - 7, "right");
  }
}

/** In either theme, the largest weights stand out most from the page. */
function heat(share) {
  const within = Math.min(Math.max(share || 0, 0), 1);
  const place = (DARK.matches ? 1 - within : within) * (HEAT.length - 1);
  const k = Math.min(Math.floor(place), HEAT.length - 2);
  return `rgb(${HEAT[k].map((part, c) => Math.round(part + (place - k) * (HEAT[k + 1][c] - part)))})`;
}

function drawWeights(canvas, { places, rows, columns, limits: [low, high] }, { weights, swings }) {
  const s = sheet(canvas), across = s.width - LABEL_WIDTH - 2, down = s.height - 36;
  const width = across / places[0].length, height = down / places.length;
  s.box(LABEL_WIDTH, 0, across, down, "tint");
  places.forEach((row, r) => row.forEach((place, c) => {
    if (place < 0) return;
    s.pen.fillStyle = heat((weights[place] - low) / (high - low));
    s.pen.fillRect(LABEL_WIDTH + c * width, r * height, width + 0.5, height + 0.5);
    if (!swings) return;
    const shift = Math.min(Math.max(2 * swings[place] / (high - low), -0.42), 0.42);
    for (const [radius, ink] of [[4.5, "paper"], [3, "ink"]]) {
      s.disc(LABEL_WIDTH + (c + 0.5 + shift) * width, (r + 0.5) * height, radius, ink);
    }
  }));
  labelRows(s, rows, 0, down);
  columns.forEach((label, k) => {
    const start = LABEL_WIDTH + across * k / columns.length;
    s.text(label, start + across / columns.length / 2, down + 10);
    if (k && columns.every(Boolean)) s.box(start - 1, 0, 2, down, "paper");
  });
  for (let k = 1; k < rows.length && rows.every(Boolean); k++) {
    s.box(LABEL_WIDTH, down * k / rows.length - 1, across + 1, 2, "paper");
  }
  const start = LABEL_WIDTH + across / 4, y = s.height - 8;
  const scale = s.pen.createLinearGradient(start, 0, start + across / 2, 0);
  HEAT.forEach((_, k) => scale.addColorStop(k / (HEAT.length - 1), heat(k / (HEAT.length - 1))));
  s.pen.fillStyle = scale;
  s.pen.fillRect(start, y - 4, across / 2, 8);
  s.text(number(low), start - 5, y, "right");
  s.text(number(high), start + across / 2 + 5, y, "left");
}
