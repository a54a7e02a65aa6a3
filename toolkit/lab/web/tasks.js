// Pictures of the tasks. Each gets a sheet, the network's variables, the task's constants, and the
// variables of the clip's earlier frames. None of them computes a step of its task.

function arrow(s, x, y, length) {
  const tip = x + length, back = tip - 5 * Math.sign(length);
  if (Math.abs(length) < 5) return;
  s.line([[x, y], [tip, y]], "ink", 1.5);
  s.line([[back, y - 4], [tip, y], [back, y + 4]], "ink", 1.5);
}

const TASKS = {
  doubleWell(s, { x, force }, { goal }, earlier) {
    const reach = 1.7, across = (place) => s.width * (place + reach) / (2 * reach);
    const down = (place) => s.height * (0.5 - 1.3 * (place ** 4 / 4 - place ** 2 / 2));
    const places = Array.from({ length: 81 }, (_, k) => reach * (k / 40 - 1));
    s.box(across(-goal), 18, across(goal) - across(-goal), s.height - 18, "goal-tint");
    s.text("Goal", across(0), 8);
    s.line(places.map((place) => [across(place), down(place)]), "grey", 2);
    s.pen.globalAlpha = 0.12;
    for (const { x: past } of earlier.slice(-40)) s.disc(across(past), down(past) - 10, 4, "own");
    s.pen.globalAlpha = 1;
    const shown = Math.min(Math.max(x, -1.55), 1.55);
    s.disc(across(shown), down(shown) - 10, 9, "own");
    arrow(s, across(shown), down(shown) - 28, 40 * Math.tanh(force / 5));
  },

  cartPole(s, now, { reach }, earlier) {
    // Once a trial's episode is over, the picture stays at its last moment.
    const isOver = now.going === 0;
    const { x, angle, push } = isOver ? earlier.findLast((past) => past.going) ?? now : now;
    const floor = s.height - 30, length = floor - 42;
    const centre = s.width / 2 + (s.width / 2 - 24) * x / reach;
    s.line([[2, floor], [s.width - 2, floor]], "grey", 2);
    s.pen.globalAlpha = isOver ? 0.35 : 1;
    s.box(centre - 22, floor - 17, 44, 16, "own");
    const tip = [centre + length * Math.sin(angle), floor - 17 - length * Math.cos(angle)];
    s.line([[centre, floor - 17], tip], "ink", 5);
    s.pen.globalAlpha = 1;
    if (!isOver) arrow(s, centre, floor + 14, push > 0.5 ? 22 : -22);
    s.text(`${isOver ? "Ended at step" : "Step"} ${now.steps}`, 2, 8, "left");
    s.text(`${(angle * 180 / Math.PI).toFixed(1).replace("-", "−")}°`, s.width - 2, 8, "right");
  },

  puckWorld(s, now, { wall, reach }, earlier) {
    const side = s.height, left = (s.width - side) / 2, zoom = side / (wall + 6);
    const at = (x, y) => [left + zoom * (x + 3), side - zoom * (y + 3)];
    s.box(left, 0, side, side, "tint");
    s.pen.save();
    s.pen.beginPath();
    s.pen.rect(left, 0, side, side);
    s.pen.clip();
    s.disc(...at(now.B_x, now.B_y), zoom * reach, "danger-tint");
    s.disc(...at(now.B_x, now.B_y), zoom * 2.5, "danger");
    s.pen.restore();
    s.disc(...at(now.G_x, now.G_y), zoom * 2.5, "goal");
    s.line(earlier.slice(-45).map((past) => at(past.p_x, past.p_y)), "own");
    s.disc(...at(now.p_x, now.p_y), zoom * 3, "own");
  },

  maze(s, { node, goal, cue, fired }, { positions }) {
    const [xs, ys] = [0, 1].map((axis) => positions.map((position) => position[axis]));
    const spacing = Math.min(s.width / (2 * Math.max(...xs) + 1.2), (s.height - 40) / (Math.max(...ys) + 1));
    const at = (k) => [s.width / 2 + spacing * xs[k], s.height - 20 - spacing * (ys[k] + 0.5)];
    positions.forEach((_, k) => {
      const [x, y] = at(k);
      s.box(x - spacing / 2, y - spacing / 2, spacing + 0.5, spacing + 0.5, k === goal ? "goal-tint" : "tint");
    });
    positions.forEach((_, k) => s.disc(...at(k), spacing * 0.24, fired[k] ? "own" : "rule"));
    const [x, y] = at(cue < 0 ? node : cue), half = spacing * 0.42;
    const corners = [[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]];
    s.line(corners.map(([a, b]) => [x + a * half, y + b * half]), "ink", 2, cue < 0 ? [] : [3, 2]);
    s.text("Goal", at(goal)[0], at(goal)[1] - spacing / 2 - 9);
    const doing = cue < 0 ? "It walks" : "It rests, and gets a cue";
    s.text(`${doing}. Lit cells have fired.`, s.width / 2, s.height - 7);
  },
};
