// A maze of nodes. The variables `cue` and `fired` are optional.

function drawTask(s, { node, goal, cue = -1, fired }, { positions }) {
  const [xs, ys] = [0, 1].map((axis) => positions.map((position) => position[axis]));
  const spacing = Math.min(s.width / (2 * Math.max(...xs) + 1.2), (s.height - 40) / (Math.max(...ys) + 1));
  const at = (k) => [s.width / 2 + spacing * xs[k], s.height - 20 - spacing * (ys[k] + 0.5)];
  positions.forEach((_, k) => {
    const [x, y] = at(k);
    s.box(x - spacing / 2, y - spacing / 2, spacing + 0.5, spacing + 0.5, k === goal ? "goal-tint" : "tint");
  });
  positions.forEach((_, k) => s.disc(...at(k), spacing * 0.24, fired?.[k] ? "own" : "rule"));
  const [x, y] = at(cue < 0 ? node : cue), half = spacing * 0.42;
  const corners = [[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]];
  s.line(corners.map(([a, b]) => [x + a * half, y + b * half]), "ink", 2, cue < 0 ? [] : [3, 2]);
  s.text("Goal", at(goal)[0], at(goal)[1] - spacing / 2 - 9);
  const doing = cue < 0 ? "It walks" : "It rests, and gets a cue";
  if (fired) s.text(`${doing}. Lit cells have fired.`, s.width / 2, s.height - 7);
}
