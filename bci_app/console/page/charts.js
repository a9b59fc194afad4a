// Line charts with axes, and the head map.

const DASHES = ["", "6 3", "2 3", "9 3 2 3"];

function ticks(low, high) {
  const rough = (high - low || 1) / 4;
  const step = [1, 2, 5, 10].map((factor) => factor * 10 ** Math.floor(Math.log10(rough))).find((each) => each >= rough);
  const first = Math.floor(low / step + 1e-9);
  const count = Math.max(1, Math.ceil(high / step - 1e-9) - first);
  return Array.from({ length: count + 1 }, (_, index) => Number(((first + index) * step).toPrecision(10)));
}

// Each line is { name, points: [[x, y], ...] }. `xTicks` is [[x, label], ...], and `y` widens the vertical range.
function drawChart({ title, lines, xLabel, xTicks, y = [], dots = false }) {
  const [xs, ys] = [0, 1].map((axis) => lines.flatMap((line) => line.points.map((point) => point[axis])));
  const yTicks = ticks(Math.min(...ys, ...y), Math.max(...ys, ...y));
  xTicks ??= ticks(Math.min(...xs), Math.max(...xs)).map((x) => [x, String(x)]);
  const across = (x) => 44 + (290 * (x - xTicks[0][0])) / (xTicks.at(-1)[0] - xTicks[0][0] || 1);
  const down = (value) => 150 - (140 * (value - yTicks[0])) / (yTicks.at(-1) - yTicks[0]);
  const axes = [
    ...yTicks.flatMap((value) => [
      shape("line", { x1: 44, x2: 334, y1: down(value), y2: down(value) }),
      shape("text", { x: 38, y: down(value) + 4, "text-anchor": "end" }, String(value)),
    ]),
    ...xTicks.map(([x, label]) => shape("text", { x: across(x), y: 166, "text-anchor": "middle" }, label)),
    shape("text", { x: 189, y: 183, "text-anchor": "middle" }, xLabel),
  ];
  const look = (index) => ({ class: `series-${index % 5}`, "stroke-dasharray": DASHES[index % 4] });
  const drawn = lines.map((line, index) => {
    const points = line.points.map(([x, value]) => [across(x), down(value)]);
    const marks = dots ? points.map(([cx, cy]) => shape("circle", { cx, cy, r: 3 })) : [];
    return shape("g", look(index), shape("polyline", { points: points.join(" ") }), ...marks);
  });
  const key = (line, index) => shape("svg", { viewBox: "0 0 24 8", ...look(index) }, shape("polyline", { points: "0,4 24,4" }));
  return element(
    "figure",
    {},
    element("figcaption", {}, title),
    shape("svg", { viewBox: "0 0 360 190", class: "chart", role: "img", "aria-label": title }, ...axes, ...drawn),
    element("ul", { className: "legend" }, ...lines.map((line, index) => element("li", {}, key(line, index), line.name))),
  );
}

function drawHead(signal, isLive) {
  const radius = signal.channels.length > 24 ? 7 : 12;
  const electrodes = signal.channels.flatMap((name, index) => {
    if (!signal.places[index]) return [];
    const [x, y] = [100 * signal.places[index][0], -100 * signal.places[index][1]];
    const state = Object.hasOwn(signal.bad, name) ? "faulty" : isLive ? "sound" : "unread";
    const mark = state === "faulty" ? shape("rect", { x: x - radius, y: y - radius, width: 2 * radius, height: 2 * radius }) : shape("circle", { cx: x, cy: y, r: radius });
    return [shape("g", { class: state }, mark, shape("text", { x, y, "font-size": 0.72 * radius }, name))];
  });
  if (!electrodes.length) return element("p", { className: "hint" }, "No head map: the channels are not named after the 10-05 system.");
  const outline = [shape("circle", { r: 100 }), shape("polyline", { points: "-12,-99 0,-114 12,-99" })];
  const label = "The head from above. A faulty channel is a square.";
  return shape("svg", { viewBox: "-116 -118 232 234", class: "head", role: "img", "aria-label": label }, ...outline, ...electrodes);
}
