// Draws what content.py prepared. A "place" is [branch, row]. Names reach the document only as text.
"use strict";

const element = (id) => document.getElementById(id);
const content = JSON.parse(element("content").textContent);
const DASHES = { solid: "solid", dashed: "6px,4px", dotted: "dot", dashdot: "dashdot" };
const SYMBOLS = { triangle: "triangle-up" };
const UNWANTED = ["select2d", "lasso2d", "sendChartToCloud"];
const CONFIG = { responsive: true, displaylogo: false, modeBarButtonsToRemove: UNWANTED };
const AROUND = [[1, -1], [-1, -1], [0, -1], [1, 1], [-1, 1], [0, 1], [1, 0], [-1, 0]];
const INK = "#1a1a1a", GREY = "#8c8c8c";
const PANELS = ["portrait", "series", "orbit", "spectrum"];
let chosen = null, hovering = false;

// Plotly reads tags, entities and %{templates} in its strings.
const plain = (text) => text.replace(/[&<>%$]/g, (character) => `&#${character.charCodeAt(0)};`);
const labels = new Map(content.labels);
const raised = (_, sign, group, one) => (sign === "_" ? `<sub>${group ?? one}</sub>` : `<sup>${group ?? one}</sup>`);
const symbolOf = (name) => (
  labels.has(name) ? plain(labels.get(name)).replace(/([_^])(?:\{([^{}]*)\}|([^&]))/g, raised).replace(/[{}]/g, "") : plain(name));
const axis = (title, more) => ({
  title: { text: symbolOf(title), standoff: 6 }, showline: true, linecolor: INK, ticks: "outside", zeroline: false,
  gridcolor: "#f0f0f0", automargin: true, exponentformat: "power", ...more,
});
const padded = (low, high) => (low < high ? [1.05 * low - 0.05 * high, 1.05 * high - 0.05 * low] : undefined);
const currentView = () => content.views[element("axis").selectedIndex];
const samePlace = (a, b) => a !== null && a[0] === b[0] && a[1] === b[1];

function addRow(parent, cells, tag = "td") {
  const row = parent.appendChild(document.createElement("tr"));
  for (const text of cells) row.appendChild(document.createElement(tag)).textContent = text;
  return row;
}

function diagramAxis(title, limits, logarithmic, exact) {
  if (logarithmic) return axis(title, { type: "log", autorange: true });
  return axis(title, { type: "linear", range: exact ? [...limits] : padded(...limits), showgrid: !exact });
}

// Each ring is [xs, ys] in the axes of the view; the region with the widest outline comes first.
function regionsIn({ order }) {
  const width = ({ rings: [[x]] }) => Math.max(...x) - Math.min(...x);
  const turned = (region) => ({ ...region, rings: region.rings.map(([a, b]) => (order > 0 ? [a, b] : [b, a])) });
  return order ? content.regions.map(turned).sort((a, b) => width(b) - width(a)) : [];
}

// A ray from a point inside crosses the rings an odd number of times.
function holds({ rings }, u, v) {
  const crosses = (x, y, i) => i > 0 && (y[i] > v) !== (y[i - 1] > v)
    && u < x[i] + (x[i - 1] - x[i]) * (v - y[i]) / (y[i - 1] - y[i]);
  return rings.flatMap(([x, y]) => x.filter((_, i) => crosses(x, y, i))).length % 2 === 1;
}

// For each point of a line, the nearest of the knots, which are the indices of its rows.
function nearestRows(knots) {
  let row = 0;
  return Array.from({ length: knots.at(-1) + 1 }, (_, index) => (2 * index > knots[row] + knots[row + 1] ? ++row : row));
}

function drawDiagram() {
  const view = currentView();
  const values = `${symbolOf(content.x)} = %{x:.5~g}<br>${symbolOf(view.y)} = %{y:.5~g}`;
  const listed = new Set();
  const traces = view.strokes.map(({ pen, x, y, place, knots }) => ({
    x, y, mode: "lines", name: pen.label, legendgroup: pen.label, legendrank: content.legend.indexOf(pen.label),
    showlegend: !listed.has(pen.label) && Boolean(listed.add(pen.label)),
    line: { color: pen.colour, dash: DASHES[pen.pattern], width: 1.4 * pen.width, simplify: false },
    customdata: nearestRows(knots).map((row) => [place[0], place[1] + row]),
    hovertemplate: `${pen.label}<br>${values}<extra></extra>`,
  }));
  // A region in another's hole is smaller, so it comes later and covers it.
  traces.unshift(...regionsIn(view).map(({ label, colour, rings: [[x, y]] }) => ({
    x, y, mode: "none", fill: "toself", fillcolor: colour, hoverinfo: "skip", name: plain(label), legendgroup: label,
    showlegend: !listed.has(label) && Boolean(listed.add(label)),
  })));
  for (const { pen, x, y } of view.peaks) {
    const marker = { size: 2 * pen.width, color: pen.colour };
    traces.push({ x, y, mode: "markers", hoverinfo: "skip", name: pen.label, marker });
  }
  if (view.earlyEnds.length) {
    traces.push({
      x: view.earlyEnds.map((end) => end[0]), y: view.earlyEnds.map((end) => end[1]), mode: "markers",
      hoverinfo: "skip", name: content.earlyEnd, marker: { symbol: "x", size: 9, color: content.palette[1] },
    });
  }
  for (const { text, marker, x, y, place } of view.marks) {
    const common = {
      x, y, mode: "markers", showlegend: false, customdata: x.map(() => place),
      hovertemplate: `${plain(text)}<br>${values.replaceAll(".5~g", ".10~g")}<extra></extra>`,
    };
    const symbol = SYMBOLS[marker.shape] ?? marker.shape, size = marker.shape === "star" ? 13 : 9;
    traces.push({ ...common, marker: { symbol, size, color: marker.colour, line: { color: INK, width: 1 } } });
    // Under the pointer Plotly prefers the smaller point, and counts a line's points as size 6.
    traces.push({ ...common, marker: { size: 6, color: marker.colour, opacity: 0 } });
  }
  traces.push({
    ...ringPlaces(), mode: "markers", showlegend: false, hoverinfo: "skip",
    marker: { symbol: "circle-open", size: 18, color: content.palette[2], line: { width: 2.5 } },
  });
  const layout = {
    xaxis: diagramAxis(content.x, view.window[0], element("logx").checked, view.order),
    yaxis: diagramAxis(view.y, view.window[1], element("logy").checked, view.order),
    margin: { l: 60, r: 20, t: 30, b: 40 }, hovermode: "closest", hoverdistance: 30, showlegend: true,
    legend: { orientation: "h", y: -0.14, yanchor: "top" },
  };
  return Plotly.react("diagram", traces, layout, { ...CONFIG, doubleClick: "reset" }).then(placeLabels);
}

// Each label takes the spot around its marker that covers least and is nearest; run again after every zoom.
function placeLabels() {
  const { xaxis, yaxis } = element("diagram")._fullLayout, view = currentView();
  const pixels = ({ x, y }) => x.map((value, index) => [xaxis.d2p(value), yaxis.d2p(y[index])]);
  const inside = ([x, y]) => x > -1 && x < xaxis._length + 1 && y > -1 && y < yaxis._length + 1;
  const curves = view.strokes.flatMap(pixels).filter(inside), markers = view.marks.flatMap(pixels).filter(inside);
  const taken = [];
  const annotations = view.marks.filter((mark) => inside(pixels(mark)[0])).map((mark) => {
    const [x, y] = pixels(mark)[0], half = 4.5 * mark.text.length + 2;
    const near = curves.filter(([u, v]) => Math.abs(u - x) < 70 + 2 * half && Math.abs(v - y) < 90);
    const spots = [4, 18, 36, 56].flatMap((gap) => AROUND.map(([right, down]) => {
      const ax = right * (gap + half), ay = down * (gap + 9);
      const covers = (slack) => ([u, v, w = 0]) =>
        Math.abs(x + ax - u) < half + w + slack && Math.abs(y + ay - v) < 8 + slack;
      const nearer = ([u, v]) => Math.hypot(x + ax - u, y + ay - v) < Math.hypot(ax, ay) - 1;
      const cost = gap + 20 * near.some(covers(0)) + 40 * (gap < 10 && markers.some(nearer))
        + 300 * markers.some(covers(4)) + 1e4 * taken.some(covers(6));
      return { ax, ay, gap, cost };
    }));
    const { ax, ay, gap } = spots.reduce((best, spot) => (spot.cost < best.cost ? spot : best));
    taken.push([x + ax, y + ay, half]);
    return {
      x: xaxis.d2l(mark.x[0]), y: yaxis.d2l(mark.y[0]), ax, ay, text: plain(mark.text),
      arrowhead: 0, arrowwidth: 0.7, arrowcolor: gap > 10 ? GREY : "transparent", standoff: 5,
    };
  });
  return Plotly.relayout("diagram", { annotations });
}

function ringPlaces() {
  const view = currentView(), ring = { x: [], y: [] };
  const mark = view.marks.find(({ place }) => samePlace(chosen, place));
  if (mark) return { x: mark.x, y: mark.y };
  for (const { x, y, place, knots } of view.strokes) {
    const index = chosen && chosen[0] === place[0] ? knots[chosen[1] - place[1]] ?? -1 : -1;
    if (index >= 0 && index < x.length) {
      ring.x.push(x[index]);
      ring.y.push(y[index]);
    }
  }
  return ring;
}

function drawPanel(id, traces, xaxis, yaxis, more) {
  element(id).hidden = false;
  const layout = { xaxis, yaxis, margin: { l: 55, r: 10, t: 10, b: 40 }, showlegend: traces.length > 1, ...more };
  Plotly.newPlot(id, traces, layout, { ...CONFIG, displayModeBar: false });
}

function drawOrbit({ t, series, sizes, discrete }) {
  const { palette } = content;
  const line = (index) => (
    { color: palette[index % palette.length], dash: index < palette.length ? "solid" : "dot", width: 2, simplify: false });
  const mode = discrete ? "lines+markers" : "lines";
  const count = Math.max(...sizes) + 1, suffix = (group) => (group ? group + 1 : "");
  const traces = series.map(([name, y], i) => (
    { x: t, y, name: symbolOf(name), mode, line: line(i), yaxis: `y${suffix(sizes[i])}` }));
  const stacked = Object.fromEntries(Array.from({ length: count }, (_, group) => {
    const names = series.filter((_, i) => sizes[i] === group).map(([name]) => name);
    const domain = [1 - (group + 1) / count, 1 - (group + (group ? 0.12 : 0)) / count];
    return [`yaxis${suffix(group)}`, axis(names.length > 1 ? "" : names[0], { domain })];
  }));
  element("series").style.height = `${Math.max(230, 50 + 100 * count)}px`;
  drawPanel("series", traces, axis("time", { anchor: `y${suffix(count - 1)}` }), stacked.yaxis, stacked);
  if (series.length < 2) return;
  const first = Math.max(0, series.findIndex(([name]) => name === currentView().y));
  const [[xName, x], [yName, y]] = [series[0], series[first || 1]];
  const range = padded(Math.min(...x), Math.max(...x));
  drawPanel("orbit", [{ x, y, mode: discrete ? "markers" : "lines", line: line(0) }], axis(xName, { range }), axis(yName));
}

function drawSpectrum({ name, x, y, text, far }) {
  const symbol = far.map((off) => (off ? "triangle-up" : "circle"));
  const marker = { size: 9, color: content.palette[0], symbol };
  const trace = { x, y, text, mode: "markers+text", marker, hovertemplate: "%{text}<extra></extra>", cliponaxis: false,
    texttemplate: far.map((off) => (off ? "%{text}" : " ")), textposition: "top center" };
  const cross = { zeroline: true, zerolinecolor: GREY };
  const circle = name === "multipliers";
  const shapes = circle ? [{ type: "circle", x0: -1, y0: -1, x1: 1, y1: 1, line: { color: GREY, width: 1 } }] : [];
  // With this much room around the origin, a real part of 1e-17 is seen to be zero.
  const room = circle ? 1 : 0.1 * Math.max(...x.map(Math.abs), ...y.map(Math.abs)) || 1;
  const around = (values) => padded(Math.min(-room, ...values), Math.max(room, ...values));
  const vertical = axis("imaginary part", { ...cross, range: around(y), scaleanchor: circle ? "x" : undefined });
  drawPanel("spectrum", [trace], axis(`${name}: real part`, { ...cross, range: around(x) }), vertical, { shapes });
}

function choose(place) {
  const solution = content.solutions[place[0]][place[1]];
  // Branches that meet share a special point, and the table knows it by one of its places.
  chosen = solution.place ?? place;
  element("caption").textContent = solution.caption;
  element("facts").textContent = solution.facts;
  element("state").replaceChildren();
  for (const id of PANELS) element(id).hidden = true;
  for (const cells of solution.state ?? []) addRow(element("state"), cells);
  if (solution.orbit) drawOrbit(solution.orbit);
  if (solution.profile) {
    drawPanel("series", [{ ...solution.profile, mode: "lines" }], axis("number of the state"), axis("value"));
  }
  if (solution.spectrum.x.length) drawSpectrum(solution.spectrum);
  tableRows.forEach((row, index) => row.classList.toggle("chosen", samePlace(chosen, content.places[index])));
  const { x, y } = ringPlaces();
  Plotly.restyle("diagram", { x: [x], y: [y] }, element("diagram").data.length - 1);
}

function chooseRegion({ label, sample, axes, discrete, attractors, runs }) {
  chosen = null;
  element("caption").textContent = label;
  element("facts").textContent = `Phase portrait at ${sample}`;
  element("state").replaceChildren();
  for (const { text } of attractors) addRow(element("state"), [text]);
  for (const id of PANELS) element(id).hidden = true;
  const mode = (x) => (discrete || x.length === 1 ? "markers" : "lines"), color = content.palette[0];
  const traces = [
    ...runs.map(({ x, y }) => ({ x, y, mode: mode(x), line: { color: GREY, width: 1 }, marker: { color: GREY, size: 3 } })),
    ...attractors.map(({ x, y }) => (
      { x, y, mode: mode(x), line: { color, width: 2.5 }, marker: { color, size: x.length > 50 ? 3 : 10 } })),
  ];
  if (traces.length) drawPanel("portrait", traces, axis(axes[0]), axis(axes[1]), { showlegend: false, hovermode: false });
  for (const row of tableRows) row.classList.remove("chosen");
  Plotly.restyle("diagram", { x: [[]], y: [[]] }, element("diagram").data.length - 1);
}

// Plotly reports clicks on points only. A drag that zooms is no click.
function watchRegions() {
  const plot = element("diagram");
  let pressed = null;
  plot.on("plotly_hover", () => { hovering = true; });
  plot.on("plotly_unhover", () => { hovering = false; });
  plot.addEventListener("pointerdown", (event) => {
    pressed = !hovering && event.target.classList.contains("nsewdrag") ? event : null;
  }, true);
  document.addEventListener("pointerup", ({ clientX, clientY }) => {
    const start = pressed, { xaxis, yaxis } = plot._fullLayout, box = plot.getBoundingClientRect();
    pressed = null;
    if (!start || Math.hypot(clientX - start.clientX, clientY - start.clientY) > 4) return;
    const u = xaxis.p2d(clientX - box.left - xaxis._offset), v = yaxis.p2d(clientY - box.top - yaxis._offset);
    const region = regionsIn(currentView()).find((each) => holds(each, u, v));
    if (region) chooseRegion(region);
  }, true);
}

if (content.regions.length) {
  element("caption").textContent = "Click a region, a curve, or a row of a table";
  addRow(element("regions").tHead, ["region around", "stable"], "th");
}
for (const region of content.regions) {
  const row = addRow(element("regions").tBodies[0], [region.sample, region.label]);
  row.tabIndex = 0;
  row.style.background = region.colour;
  row.onclick = () => chooseRegion(region);
  row.onkeydown = (event) => { if (event.key === "Enter") chooseRegion(region); };
}
element("fixed").textContent = content.fixed;
element("check").textContent = content.check;
for (const note of content.notes) element("notes").appendChild(document.createElement("li")).textContent = note;
addRow(element("points").tHead, content.table.header, "th");
const tableRows = content.places.map((place, index) => {
  const row = addRow(element("points").tBodies[0], content.table.rows[index]);
  row.tabIndex = 0;
  row.onclick = () => choose(place);
  row.onkeydown = (event) => { if (event.key === "Enter") choose(place); };
  return row;
});
for (const view of content.views) element("axis").add(new Option(labels.get(view.y)?.replace(/[{}]/g, "") ?? view.y, view.y));
[element("logx").checked, element("logy").checked] = content.log;
element("logx").onchange = element("logy").onchange = drawDiagram;
element("axis").onchange = () => drawDiagram().then(() => chosen && choose(chosen));

drawDiagram().then(() => {
  element("diagram").on("plotly_click", ({ points }) => choose(points[0].customdata));
  element("diagram").on("plotly_relayout", (change) => { if (!("annotations" in change)) placeLabels(); });
  watchRegions();
  document.body.dataset.ready = "true";
});
