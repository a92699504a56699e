// The interactive matrix of cores in a report, with its lists of vertices and its search.
// Ids and names reach the page only as textContent, so they are never parsed as HTML.
"use strict";

const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);
const canvas = element("matrix");
const WIDTH = 640, HEIGHT = 520;
const PLOT = { left: 58, top: 10, width: 500, height: 460 };
const VIRIDIS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
const LISTED_AT_ONCE = 200, MATCHES_AT_ONCE = 20, MOST_CELLS_WITH_TEXT = 12;

const columns = 1 + data.corners.reduce((most, [k]) => Math.max(most, k), 0);
const rows = 1 + data.corners.reduce((most, [, l]) => Math.max(most, l), 0);
const sizes = coreSizes();
const sizeOf = (k, l) => sizes[k * rows + l];
const smallest = sizes.reduce((least, size) => (size ? Math.min(least, size) : least), Infinity);
const largest = Math.max(sizeOf(0, 0), 2 * smallest);
const frontier = data.corners.filter(([k, l]) => sizeOf(k, l) && !hasCore(k + 1, l) && !hasCore(k, l + 1));
const state = { pointed: null, opened: null, vertex: null };

// Returns the size of every core, which is the sum of the signed corners that dominate it.
function coreSizes() {
  const sums = new Float64Array(columns * rows);
  for (const [k, l, weight] of data.corners) sums[k * rows + l] = weight;
  for (let at = sums.length - 1; at >= 0; at--) if (at % rows < rows - 1) sums[at] += sums[at + 1];
  for (let at = sums.length - rows - 1; at >= 0; at--) sums[at] += sums[at + rows];
  return sums;
}

function hasCore(k, l) {
  return k < columns && l < rows && sizeOf(k, l) > 0;
}

const number = (value) => value.toLocaleString("en-US");
const vertices = (count) => `${number(count)} ${count === 1 ? "vertex" : "vertices"}`;
const skylineOf = (vertex) => data.skylines[data.skylineOf[vertex]];
const titleOf = (vertex) => (data.names[vertex] ? `${data.ids[vertex]} ${data.names[vertex]}` : data.ids[vertex]);
const xOf = (k) => PLOT.left + (k * PLOT.width) / columns;
const yOf = (l) => PLOT.top + PLOT.height - (l * PLOT.height) / rows;
const shareOf = (size) => Math.log(size / smallest) / Math.log(largest / smallest);

// Drawing.

function colourAt(share) {
  const place = Math.min(share, 0.9999) * (VIRIDIS.length - 1), low = Math.floor(place);
  return VIRIDIS[low].map((value, i) => Math.round(value + (VIRIDIS[low + 1][i] - value) * (place - low)));
}

// Draws one pixel for each cell, or for a sample of the cells if there are more than the screen can show.
function heatMap() {
  const picture = document.createElement("canvas");
  picture.width = Math.min(columns, 2 * PLOT.width);
  picture.height = Math.min(rows, 2 * PLOT.height);
  const pixels = new ImageData(picture.width, picture.height);
  for (let y = 0; y < picture.height; y++) {
    for (let x = 0; x < picture.width; x++) {
      const size = sizeOf(Math.floor((x * columns) / picture.width), Math.floor((y * rows) / picture.height));
      if (size) pixels.data.set([...colourAt(shareOf(size)), 255], 4 * ((picture.height - 1 - y) * picture.width + x));
    }
  }
  picture.getContext("2d").putImageData(pixels, 0, 0);
  return picture;
}

function ticksUpTo(count) {
  const power = 10 ** Math.max(Math.floor(Math.log10(count / 12)), 0);
  const step = power * [1, 2, 5, 10].find((factor) => count / (factor * power) <= 12);
  return Array.from({ length: Math.ceil(count / step) }, (_, i) => i * step);
}

function write(pen, text, x, y, align, colour = "#1a202c") {
  Object.assign(pen, { textAlign: align, textBaseline: "middle", fillStyle: colour });
  pen.fillText(text, x, y);
}

function drawAxes(pen) {
  pen.font = "12px system-ui, sans-serif";
  for (const k of ticksUpTo(columns)) write(pen, k, xOf(k + 0.5), yOf(0) + 12, "center");
  for (const l of ticksUpTo(rows)) write(pen, l, PLOT.left - 6, yOf(l + 0.5), "right");
  write(pen, "k: in-neighbours", xOf(columns / 2), yOf(0) + 34, "center");
  pen.save();
  pen.translate(10, yOf(rows / 2));
  pen.rotate(-Math.PI / 2);
  write(pen, "l: out-neighbours", 0, 0, "center");
  pen.restore();
  const barLeft = xOf(columns) + 12, barTop = PLOT.top + 22, barHeight = PLOT.height - 22;
  for (let y = 0; y < barHeight; y++) {
    pen.fillStyle = `rgb(${colourAt(1 - y / barHeight)})`;
    pen.fillRect(barLeft, barTop + y, 10, 2);
  }
  write(pen, "vertices", barLeft, PLOT.top + 6, "left");
  const brief = new Intl.NumberFormat("en-US", { notation: "compact" });
  for (const share of largest < 20 * smallest ? [0, 1] : [0, 0.25, 0.5, 0.75, 1]) {
    const size = Math.round(smallest * (largest / smallest) ** share);
    write(pen, brief.format(size), barLeft + 14, barTop + barHeight * (1 - share), "left");
  }
}

function drawSizes(pen) {
  for (let k = 0; k < columns; k++) {
    for (let l = 0; l < rows && sizeOf(k, l); l++) {
      const colour = shareOf(sizeOf(k, l)) > 0.6 ? "#000" : "#fff";
      write(pen, number(sizeOf(k, l)), xOf(k + 0.5), yOf(l + 0.5), "center", colour);
    }
  }
}

function stroke(pen, path, colour, width) {
  for (const [style, lineWidth] of [["#fff", width + 2], [colour, width]]) {
    Object.assign(pen, { strokeStyle: style, lineWidth });
    pen.stroke(path);
  }
}

function staircase(corners) {
  const path = new Path2D();
  let x = xOf(0);
  for (const [k, l] of corners) {
    path.lineTo(x, yOf(l + 1));
    path.lineTo((x = xOf(k + 1)), yOf(l + 1));
  }
  path.lineTo(x, yOf(0));
  return path;
}

function frame([k, l]) {
  const width = Math.max(PLOT.width / columns, 6), height = Math.max(PLOT.height / rows, 6), path = new Path2D();
  path.rect(xOf(k + 0.5) - width / 2, yOf(l + 0.5) - height / 2, width, height);
  return path;
}

const heat = heatMap();

function draw() {
  const scale = Math.max(window.devicePixelRatio, 2);
  Object.assign(canvas, { width: WIDTH * scale, height: HEIGHT * scale });
  const pen = canvas.getContext("2d");
  pen.scale(scale, scale);
  pen.imageSmoothingEnabled = false;
  pen.fillStyle = "#f7fafc";
  pen.fillRect(PLOT.left, PLOT.top, PLOT.width, PLOT.height);
  pen.drawImage(heat, PLOT.left, PLOT.top, PLOT.width, PLOT.height);
  drawAxes(pen);
  if (Math.max(columns, rows) <= MOST_CELLS_WITH_TEXT) drawSizes(pen);
  stroke(pen, staircase(frontier), "#d62728", 1.5);
  if (state.vertex !== null) stroke(pen, staircase(skylineOf(state.vertex)), "#f08c00", 3.5);
  if (state.opened) stroke(pen, frame(state.opened), "#000", 2.5);
  if (state.pointed) stroke(pen, frame(state.pointed), "#000", 1);
}

// Lists of vertices.

function button(text, onClick, className = "") {
  const made = Object.assign(document.createElement("button"), { type: "button", textContent: text, className });
  made.addEventListener("click", onClick);
  return made;
}

function list(box, members, atOnce, from = 0) {
  const buttons = members.slice(from, from + atOnce).map((vertex) => {
    const made = button(titleOf(vertex), () => choose(vertex), "vertex");
    made.dataset.vertex = vertex;
    return made;
  });
  if (from) box.lastChild.replaceWith(...buttons);
  else box.replaceChildren(...buttons);
  if (from) buttons[0].focus();
  const rest = members.length - from - atOnce;
  if (rest > 0) box.append(button(`${number(rest)} more`, () => list(box, members, LISTED_AT_ONCE, from + atOnce)));
}

function choose(vertex) {
  state.vertex = vertex;
  for (const one of document.querySelectorAll("button.vertex")) {
    one.setAttribute("aria-pressed", Number(one.dataset.vertex) === vertex);
  }
  element("chosen").replaceChildren();
  if (vertex !== null) {
    const skyline = skylineOf(vertex);
    const cores = skyline.reduce((sum, [k, l], i) => sum + (k - (i ? skyline[i - 1][0] : -1)) * (l + 1), 0);
    element("chosen").append(
      Object.assign(document.createElement("span"), { textContent: titleOf(vertex), className: "vertex" }),
      ` is in ${number(cores)} ${cores === 1 ? "core" : "cores"}, those under the orange staircase: `,
      skyline.map(([k, l]) => `(${k},${l})`).join(" "),
    );
  }
  draw();
}

function describe([k, l]) {
  return `(${k},${l})-core: ${sizeOf(k, l) ? vertices(sizeOf(k, l)) : "empty"}`;
}

function point(cell) {
  state.pointed = cell;
  element("pointed").textContent = cell ? describe(cell) : "";
  draw();
}

function openCore([k, l]) {
  state.opened = [k, l];
  const reaches = data.skylines.map((skyline) => skyline.some((corner) => corner[0] >= k && corner[1] >= l));
  const members = [...data.ids.keys()].filter((vertex) => reaches[data.skylineOf[vertex]]);
  const note = members.length < sizeOf(k, l) ? `This page holds ${number(members.length)} of them, the deepest.` : "";
  element("members-title").textContent = describe([k, l]);
  element("members-note").textContent = note || (members.length > 1 ? "The deepest first." : "");
  list(element("members"), members, LISTED_AT_ONCE);
  draw();
}

const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
let foldedTitles = null;

function search() {
  const typed = element("search").value, wanted = folded(typed.trim());
  foldedTitles ??= data.ids.map((_, vertex) => folded(titleOf(vertex)));
  const closeness = (vertex) => {
    if (data.ids[vertex] === typed) return 2;
    return Number([data.ids[vertex], data.names[vertex] ?? ""].some((text) => folded(text) === wanted));
  };
  const matches = wanted ? [...data.ids.keys()].filter((vertex) => foldedTitles[vertex].includes(wanted)) : [];
  const ranked = matches.map((vertex) => [closeness(vertex), vertex]).sort((a, b) => b[0] - a[0]);
  const among = data.ids.length < sizeOf(0, 0) ? ` among the ${number(data.ids.length)} that this page holds` : "";
  const isExact = ranked.length > 0 && ranked[0][0] > 0;
  const found = isExact || !matches.length ? `${vertices(matches.length)} found` : `No exact match; ${number(matches.length)} similar`;
  element("found").textContent = wanted ? `${found}${among}.` : "";
  list(element("matches"), ranked.map(([, vertex]) => vertex), MATCHES_AT_ONCE);
  choose(isExact || matches.length === 1 ? ranked[0][1] : null);
}

// Pointer and keyboard input.

function cellAt(event) {
  const box = canvas.getBoundingClientRect(), scale = WIDTH / box.width;
  const k = Math.floor((((event.clientX - box.left) * scale - PLOT.left) * columns) / PLOT.width);
  const l = Math.floor(((yOf(0) - (event.clientY - box.top) * scale) * rows) / PLOT.height);
  return k >= 0 && k < columns && l >= 0 && l < rows ? [k, l] : null;
}

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] };
const within = (value, count) => Math.min(Math.max(value, 0), count - 1);
const currentCell = () => state.pointed ?? state.opened ?? [0, 0];

canvas.addEventListener("pointermove", (event) => point(cellAt(event)));
canvas.addEventListener("pointerleave", () => point(null));
canvas.addEventListener("focus", () => point(currentCell()));
canvas.addEventListener("click", (event) => cellAt(event) && openCore(cellAt(event)));
canvas.addEventListener("keydown", (event) => {
  const [k, l] = currentCell(), step = event.shiftKey ? 10 : 1, arrow = ARROWS[event.key];
  if (event.altKey || event.ctrlKey || event.metaKey) return;
  if (arrow) point([within(k + step * arrow[0], columns), within(l + step * arrow[1], rows)]);
  else if (event.key === "Enter" || event.key === " ") openCore([k, l]);
  else return;
  event.preventDefault();
});
element("search").addEventListener("input", search);
element("search").addEventListener("keydown", (event) => {
  if (event.key === "Enter") element("matches").querySelector(".vertex")?.click();
});

element("explorer").hidden = false;
openCore(frontier.reduce((best, core) => (Math.min(core[0], core[1]) > Math.min(best[0], best[1]) ? core : best)));
