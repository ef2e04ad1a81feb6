// The record, and what every picture and table uses. The program's text reaches the page only as
// text nodes and through fillText. Times are microseconds.
"use strict";

const byId = (id) => document.getElementById(id);
const record = JSON.parse(byId("record").textContent);

const named = (rows, columns) =>
  rows.map((row, index) => Object.fromEntries([["index", index], ...columns.map((c, i) => [c, row[i]])]));

const summaryColumns = ["start", "pause", "kind", "before", "after", "size"];
const procedures = named(record.procedures, ["self", "total", "name", "file"]);
const lines = named(record.lines, ["procedure", "number", "time", "critical", "allocated", "survived",
  "live", "futureTime", "futureCritical", "splits", "waits", "waiting", "text"]);
const collections = named(record.collections, summaryColumns);
const collectionKinds = ["minor", "full", "compacting"];

// A huge program's last names are left out of the page.
const procedureAt = (index) => procedures[index] ?? { name: "(unnamed)", file: "" };
const lineAt = (index) => lines[index] ?? { procedure: -1, text: "" };

const greatest = (items, measure) => items.reduce((most, item) => Math.max(most, measure(item)), 0);
const clamp = (x, low, high) => Math.min(high, Math.max(low, x));
const ranked = (items, key) => items.filter((item) => item[key] > 0).sort((a, b) => b[key] - a[key]);

// ---- Figures ----

function scaled(amount, units) {
  let unit = 0;
  for (; unit < units.length - 1 && amount >= 999.5; unit++) amount /= 1000;
  return `${amount >= 100 ? Math.round(amount) : Number(amount.toPrecision(3))} ${units[unit]}`;
}

const asTime = (time) => (time > 0 ? scaled(time, ["µs", "ms", "s"]) : "0");
const asBytes = (bytes) => (bytes > 0 ? scaled(bytes, ["B", "kB", "MB", "GB", "TB"]) : "0");
const asCount = (count) => count.toLocaleString("en");
const asFactor = (factor) => `${factor.toFixed(factor < 10 ? 1 : 0)}×`;
const asShare = (part, whole) => `${(whole > 0 ? (100 * part) / whole : 0).toFixed(1)}%`;
const counted = (count, noun) => `${asCount(count)} ${noun}${count === 1 ? "" : "s"}`;

// The least of 1, 2, 5, 10, 20, ... that is at least `least`.
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
}

// ---- Elements ----

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

const baseName = (file) => file.slice(file.lastIndexOf("/") + 1);

function placeOf(line) {
  const procedure = procedureAt(line.procedure);
  return procedure.file ? `${baseName(procedure.file)}:${line.number}` : procedure.name;
}

function describeLine(line) {
  const { name, file } = procedureAt(line.procedure);
  return [element("span", "name", name), element("span", "where", file ? placeOf(line) : ""),
    element("code", "", line.text)];
}

// Each column is [heading, key, format]. The rows are those with most in the first.
function fillTable(id, { rows, describe = describeLine, columns, colour, limit = 8, empty }) {
  const key = columns[0][1];
  const best = ranked(rows, key).slice(0, limit);
  const table = byId(id);
  if (best.length === 0) return table.append(element("tr", "", element("td", "empty", empty)));
  table.append(element("tr", "", element("th"), ...columns.map(([heading]) => element("th", "", heading))));
  for (const row of best) {
    const bar = element("div", "bar");
    bar.style.width = `${(96 * row[key]) / best[0][key]}%`;
    bar.style.background = `var(--${colour})`;
    const label = element("td", "", ...describe(row), bar);
    label.title = [...label.children].map((part) => part.textContent).join(" ").trim();
    table.append(element("tr", "", label,
      ...columns.map(([, field, format]) => element("td", "", format(row[field])))));
  }
}

// Each entry is [colour, label, sign].
function fillLegend(id, entries) {
  byId(id).replaceChildren(...entries.map(([colour, label, sign = "■"]) => {
    const swatch = element("span", "swatch", sign);
    swatch.style.color = `var(--${colour})`;
    return element("li", "", swatch, label);
  }));
}

// ---- Pictures ----

const colours = new Map();
const pictures = [];

function colour(name) {
  if (!colours.has(name))
    colours.set(name, getComputedStyle(document.body).getPropertyValue(`--${name}`).trim());
  return colours.get(name);
}

function showTip(event, rows) {
  const tip = byId("tip");
  tip.hidden = !rows;
  if (!rows) return;
  tip.replaceChildren(...rows.map((row) => element("div", "", ...[row].flat())));
  const above = event.clientY + 16 + tip.offsetHeight > innerHeight;
  tip.style.left = `${clamp(event.clientX + 12, 0, innerWidth - tip.offsetWidth - 24)}px`;
  tip.style.top = `${event.clientY + (above ? -tip.offsetHeight - 8 : 16)}px`;
}

// A canvas that is redrawn when its size or the colours change. `explain` gives the rows of the tip
// for a point, or nothing. Returns a function that redraws it.
function picture(id, { height, draw, explain }) {
  const canvas = byId(id);
  const redraw = () => {
    const width = canvas.clientWidth, tall = height(width);
    canvas.style.height = `${tall}px`;
    canvas.width = width * devicePixelRatio;
    canvas.height = tall * devicePixelRatio;
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = `11px ${colour("text")}`;
    pen.textBaseline = "middle";
    draw(pen, width, tall);
  };
  canvas.addEventListener("pointermove", (event) =>
    showTip(event, explain(event.offsetX, event.offsetY, canvas.clientWidth)));
  canvas.addEventListener("pointerleave", (event) => showTip(event));
  pictures.push(redraw);
  return redraw;
}

function redrawAll() {
  colours.clear();
  pictures.forEach((redraw) => redraw());
}

addEventListener("DOMContentLoaded", redrawAll);
addEventListener("resize", redrawAll);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redrawAll);

function box(pen, name, x, y, width, height) {
  pen.fillStyle = colour(name);
  pen.fillRect(x, y, width, height);
}

function label(pen, text, x, y, align = "left", name = "faint") {
  pen.fillStyle = colour(name);
  pen.textAlign = align;
  pen.fillText(text, x, y);
}

function trace(pen, points) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
}

function stroke(pen, name, points, { width = 1.5, dashes = [] } = {}) {
  trace(pen, points);
  Object.assign(pen, { strokeStyle: colour(name), lineWidth: width, lineJoin: "round" });
  pen.setLineDash(dashes);
  pen.stroke();
}

function shade(pen, name, points, floor, opacity = 0.2) {
  trace(pen, [[points[0][0], floor], ...points, [points.at(-1)[0], floor]]);
  Object.assign(pen, { fillStyle: colour(name), globalAlpha: opacity });
  pen.fill();
  pen.globalAlpha = 1;
}

// A line across a chart, with its value on the left.
function rule(pen, text, left, right, y) {
  box(pen, "rule", left, Math.round(y), right - left, 1);
  label(pen, text, left - 8, y, "right");
}
