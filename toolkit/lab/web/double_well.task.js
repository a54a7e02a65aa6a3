// A mass in a double well.

function drawTask(s, { x, force }, { goal }, earlier) {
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
}
