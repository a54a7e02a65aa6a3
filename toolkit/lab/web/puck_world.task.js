// PuckWorld, seen from above.

function drawTask(s, now, { wall, reach }, earlier) {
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
}
