// A pole on a cart.

function drawTask(s, now, { reach }, earlier) {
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
}
