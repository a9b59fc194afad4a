"use strict";
// Everything from the server goes into the page as text nodes, never as markup.

const $ = (id) => document.getElementById(id);
const percent = (share) => (share == null ? "" : `${Math.round(100 * share)}%`);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

const row = (cells) => element("tr", {}, ...cells.map((cell) => element("td", {}, ...[cell].flat())));

function drawView(place, view) {
  const keys = element("div", { className: "keys" });
  keys.style.gridTemplateColumns = `repeat(${view.columns}, minmax(0, 1fr))`;
  view.labels.forEach((label, item) => {
    const marks = { key: true, lit: view.lit.includes(item), target: item === view.target, chosen: item === view.chosen };
    const className = Object.keys(marks).filter((mark) => marks[mark]).join(" ");
    const belief = view.belief[item] ?? 0;
    const key = element("div", { className }, element("b", {}, label), belief >= 0.005 ? percent(belief) : "");
    key.style.setProperty("--belief", percent(belief));
    keys.append(key);
  });
  const speed = view.seconds > 0 ? ((60 * view.characters) / view.seconds).toFixed(1) : "0";
  const facts = [
    view.resting ? "Resting" : "Awake",
    `${view.selections} selected in ${Math.round(view.seconds)} s`,
    view.characters > 0 && `${speed} characters a minute`,
    view.evidence != null && `evidence ${view.evidence > 0 ? "+" : ""}${view.evidence.toFixed(1)}`,
  ];
  place.replaceChildren(
    element("p", { className: "hint" }, view.heading),
    element("p", { className: "heard" }, view.heard ? `“${view.heard}”` : ""),
    element("p", { className: "typed" }, view.commands.length ? view.commands.join(" ") : view.text.slice(-200)),
    keys,
    element("p", {}, facts.filter(Boolean).join(" · ")),
    element("small", {}, "Outlined: the flash just weighed. ▸ the key meant. ✓ the key selected."),
  );
}

function drawSignal(signal, isLive) {
  if (!signal) {
    const words = isLive ? "Waiting for EEG." : "Check a device to see its channels.";
    return $("signal").tBodies[0].replaceChildren(row([element("span", { className: "hint" }, words)]));
  }
  const rows = signal.channels.map((name, index) => {
    const trace = signal.traces[index];
    const line = shape("polyline", { points: trace.map((microvolts, x) => `${x},${-microvolts}`).join(" ") });
    const box = { viewBox: `0 -50 ${trace.length} 100`, preserveAspectRatio: "none", "aria-hidden": true };
    const fault = Object.hasOwn(signal.bad, name) && signal.bad[name];
    const state = element("span", { className: fault ? "bad" : "" }, fault ? `✗ ${fault}` : isLive ? "✓ good" : "not being read");
    return row([name, shape("svg", box, line), `${signal.rms_uv[name]?.toFixed(0) ?? "–"} µV`, state]);
  });
  $("signal").tBodies[0].replaceChildren(...rows);
}

function drawTrend(title, values, words) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const points = values.map((value, index) => [
    (256 * index) / Math.max(1, values.length - 1),
    high > low ? 50 - (44 * (value - low)) / (high - low) : 28,
  ]);
  const dots = points.map(([cx, cy]) => shape("circle", { cx, cy, r: 3 }));
  const plot = shape("svg", { viewBox: "0 0 256 56", "aria-hidden": true }, shape("polyline", { points: points.join(" ") }), ...dots);
  return element("figure", {}, element("figcaption", {}, `${title}: from ${words(values[0])} to ${words(values.at(-1))}`), plot);
}
