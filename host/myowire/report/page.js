// Draws the plots that page.py describes, and keeps them in step with the page's controls.
"use strict";

const NOTHING_SELECTED = -1;
const GRID_COLOUR = "#e9ecef";
const PAGE = JSON.parse(document.getElementById("page-data").textContent);
const COLOURS = getComputedStyle(document.documentElement);
// On a touch screen a drag must scroll the page. The bar's fields zoom there.
const DRAG_MODE = matchMedia("(pointer: coarse)").matches ? false : "zoom";
// Plotly's own toolbar stays off: one of its buttons would upload the plot.
const CONFIG = { displayModeBar: false, showTips: false, doubleClick: "reset" };
const LEGEND = { orientation: "h", x: 0, y: 1, yanchor: "bottom", font: { size: 11 } };

const controls = new Map(
  [...document.querySelectorAll("[data-control]")].map((input) => [+input.dataset.control, input]),
);
const plots = [...document.querySelectorAll("[data-plot]")].map((box) => ({
  ...PAGE.plots[box.dataset.plot],
  box,
  canvas: box.querySelector(".canvas"),
  follows: new Set(), // the controls that it was last drawn from
  listening: false,
}));
let timeRange = null; // [start, stop] while the time axes are zoomed

// ---- From a packed plot to Plotly's figure

function unpackArray(number) {
  const [shape, text] = PAGE.arrays[number];
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const values = Array.from(new Float32Array(bytes.buffer), (v) => (isFinite(v) ? v : null));
  if (shape.length === 1) return values;
  const [rows, columns] = shape;
  return Array.from({ length: rows }, (_, k) => values.slice(k * columns, (k + 1) * columns));
}

// A fresh copy of `value` with arrays and choices filled in. `found.missing` becomes true if it
// needs a selection and there is none.
function resolve(value, plot, found = {}) {
  if (value === null || typeof value !== "object") return value;
  if (Array.isArray(value)) return value.map((item) => resolve(item, plot, found));
  if ("$array" in value) return unpackArray(value.$array);
  if ("$control" in value) {
    plot.follows.add(value.$control);
    const chosen = +controls.get(value.$control).value;
    const step = chosen === NOTHING_SELECTED ? value.fallback : chosen;
    if (step !== null) return resolve(value.options[step], plot, found);
    found.missing = true;
    return null;
  }
  const entries = Object.entries(value).map(([key, item]) => [key, resolve(item, plot, found)]);
  return Object.fromEntries(entries);
}

// Plotly would fill across a gap, so a band becomes one outline for each unbroken run.
function outlineBand({ x, low, high, ...style }) {
  const outline = { ...style, type: "scatter", x: [], y: [] };
  let run = [];
  for (let k = 0; k <= x.length; k++) {
    if (k < x.length && low[k] !== null && high[k] !== null) {
      run.push(k);
    } else if (run.length) {
      const back = [...run].reverse();
      outline.x.push(...run.map((j) => x[j]), ...back.map((j) => x[j]), null);
      outline.y.push(...run.map((j) => low[j]), ...back.map((j) => high[j]), null);
      run = [];
    }
  }
  return outline;
}

// The traces or shapes that can be drawn with what is selected.
function resolveComplete(items, plot) {
  return items.flatMap((packed) => {
    const found = {};
    const item = resolve(packed, plot, found);
    return found.missing ? [] : [item];
  });
}

function tracesOf(plot) {
  const traces = resolveComplete(plot.traces, plot);
  for (const trace of traces.filter((each) => each.meanings)) {
    trace.text = trace.z.map((row) => row.map((kind) => trace.meanings[kind]));
  }
  return traces.map((trace) => (trace.type === "band" ? outlineBand(trace) : trace));
}

function layoutOf(plot, traces) {
  const own = resolve(plot.layout, plot);
  const axis = {
    automargin: true,
    zeroline: false,
    gridcolor: GRID_COLOUR,
    linecolor: COLOURS.getPropertyValue("--muted"),
    hoverformat: ".5~g",
    exponentformat: "power",
  };
  const legend = traces.some((trace) => trace.showlegend);
  const layout = {
    width: plot.canvas.clientWidth,
    height: plot.canvas.clientHeight,
    margin: { l: 52, r: 10, t: legend ? 26 : 8, b: 36 },
    font: { family: "system-ui, sans-serif", size: 12, color: COLOURS.getPropertyValue("--ink") },
    showlegend: legend,
    hovermode: "closest",
    hoverlabel: { namelength: -1 },
    dragmode: DRAG_MODE,
    ...own,
    legend: { ...LEGEND, ...own.legend },
    shapes: resolveComplete(plot.layout.shapes, plot),
  };
  for (const name of ["xaxis", "yaxis"]) {
    const title = { standoff: 6, font: { size: 12 }, ...own[name].title };
    layout[name] = { ...axis, ...own[name], title };
  }
  if (plot.time && timeRange) {
    Object.assign(layout.xaxis, { range: [...timeRange], autorange: false });
  }
  return layout;
}

// The inverse of `literal` in packing.py, for text that the page shows outside Plotly.
function plainText(text) {
  const named = { amp: "&", lt: "<", gt: ">" };
  return text.replace(/&(amp|lt|gt|#\d+);/g, (_, n) => named[n] ?? String.fromCharCode(n.slice(1)));
}

// ---- Drawing: one plot at a time, and first those in view, so that the page never freezes

const stale = new Set();
let drawing = false;

function draw(plot) {
  stale.delete(plot);
  plot.box.querySelector("h4").textContent = plainText(resolve(plot.title, plot));
  const traces = tracesOf(plot);
  // Plotly would zoom out to the range that it last drew, so time axes are reset by `zoom`.
  const config = plot.time ? { ...CONFIG, doubleClick: false } : CONFIG;
  const done = Plotly.react(plot.canvas, traces, layoutOf(plot, traces), config);
  if (!plot.listening) listenTo(plot);
  return done;
}

function inView(plot) {
  const { top, bottom } = plot.box.getBoundingClientRect();
  return bottom > 0 && top < innerHeight;
}

async function redraw(some) {
  some.forEach((plot) => stale.add(plot));
  if (drawing) return;
  drawing = true;
  document.body.setAttribute("aria-busy", "true");
  while (stale.size) {
    const waiting = [...stale];
    try {
      await draw(waiting.find(inView) ?? waiting[0]);
    } catch (error) {
      console.error(error); // and go on with the other plots
    }
    await new Promise((resume) => setTimeout(resume));
  }
  drawing = false;
  document.body.setAttribute("aria-busy", "false");
}

// ---- Selecting a channel, and stepping through phases

function choose(number, step) {
  const input = controls.get(number);
  input.value = step;
  input.parentElement.querySelectorAll("output span").forEach((label, k) => {
    label.hidden = k !== step;
  });
  for (const table of document.querySelectorAll(`[data-rows-of="${number}"] tbody`)) {
    [...table.rows].forEach((row, k) => row.classList.toggle("selected", k === step));
  }
  redraw(plots.filter((plot) => plot.follows.has(number)));
}

function selectClicked({ points: [point] }) {
  const selects = point?.data.selects;
  if (!selects) return;
  const channel = {
    point: point.pointNumber,
    row: point.pointNumber?.[0],
    number: point.customdata - 1,
  }[selects.by];
  if (channel >= 0) choose(selects.control, channel);
}

for (const [number, input] of controls) {
  input.addEventListener("input", () => choose(number, +input.value));
}
for (const table of document.querySelectorAll("[data-rows-of]")) {
  [...table.tBodies[0].rows].forEach((row, k) => {
    row.addEventListener("click", () => choose(+table.dataset.rowsOf, k));
  });
}

// ---- Zooming every time axis together

const zoomFields = ["zoom-from", "zoom-to"].map((id) => document.getElementById(id));

function zoom(range) {
  timeRange = range;
  zoomFields.forEach((field, k) => {
    field.value = range ? +range[k].toFixed(3) : "";
  });
  redraw(plots.filter((plot) => plot.time));
}

function zoomToFields() {
  const shown = plots.find((plot) => plot.time && plot.listening).canvas.layout.xaxis.range;
  const range = zoomFields.map((field, k) => (field.value === "" ? shown[k] : +field.value));
  if (range[0] < range[1]) zoom(range);
}

if (zoomFields[0]) {
  zoomFields.forEach((field) => field.addEventListener("change", zoomToFields));
  document.getElementById("zoom-reset").addEventListener("click", () => zoom(null));
}

function listenTo(plot) {
  plot.listening = true;
  plot.canvas.on("plotly_click", selectClicked);
  if (!plot.time) return;
  plot.canvas.on("plotly_doubleclick", () => zoom(null));
  plot.canvas.on("plotly_relayout", (change) => {
    if ("xaxis.range[0]" in change || "xaxis.range[1]" in change) {
      zoom([...plot.canvas.layout.xaxis.range]);
    }
  });
}

// ---- Saving, resizing and printing

// The plot as it is shown, with its title moved into the picture.
async function saveAsSvg(plot) {
  if (stale.has(plot)) await draw(plot);
  const { data, layout } = plot.canvas;
  const room = 26;
  const text = resolve(plot.title, plot);
  const titled = {
    ...layout,
    title: { text, x: 0.01, y: 1, yanchor: "top", pad: { t: 8 }, font: { size: 13 } },
    margin: { ...layout.margin, t: layout.margin.t + room },
  };
  const filename = plainText(text).replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "");
  await Plotly.downloadImage(
    { data, layout: titled },
    {
      format: "svg",
      width: layout.width,
      height: layout.height + room,
      filename: filename.slice(0, 60) || "plot",
    },
  );
}

const resizing = new ResizeObserver(() => {
  const drawn = plots.filter((plot) => plot.listening);
  const changed = drawn.filter((plot) => plot.canvas.layout.width !== plot.canvas.clientWidth);
  if (changed.length) redraw(changed);
});
for (const plot of plots) {
  plot.box.querySelector("button").addEventListener("click", () => saveAsSvg(plot));
  resizing.observe(plot.canvas);
}

addEventListener("beforeprint", () => {
  document.documentElement.classList.add("printing");
  plots.forEach(draw);
});
addEventListener("afterprint", () => {
  document.documentElement.classList.remove("printing");
  redraw(plots);
});

redraw(plots);
