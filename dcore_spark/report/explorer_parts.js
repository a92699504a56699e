// What the two explorers share: drawing, lists of vertices, the search, and input. The script that follows this one
// defines the axes (xOf, yOf, cellAt, moved, frame), the cores (describe, openCore), the vertices (vertexCount, titleOf,
// spellingsOf, skylineOf, skylineText), state and draw.
// Ids and names reach the page only as textContent, so they are never parsed as HTML.
"use strict";

const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);
const canvas = element("matrix");
const WIDTH = 640, HEIGHT = 520;
const PLOT = { left: 58, top: 10, width: 500, height: 460 };
const VIRIDIS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
const LISTED_AT_ONCE = 200, MATCHES_AT_ONCE = 20;

const number = (value) => value.toLocaleString("en-US");
const vertices = (count) => `${number(count)} ${count === 1 ? "vertex" : "vertices"}`;
const brief = new Intl.NumberFormat("en-US", { notation: "compact" });

// Turns the weights on a grid into the sizes of its cores, in place.
function summedFromTheTop(sums, rows) {
  for (let at = sums.length - 1; at >= 0; at--) if (at % rows < rows - 1) sums[at] += sums[at + 1];
  for (let at = sums.length - rows - 1; at >= 0; at--) sums[at] += sums[at + rows];
  return sums;
}

// Drawing.

function colourAt(share) {
  const place = Math.min(share, 0.9999) * (VIRIDIS.length - 1), low = Math.floor(place);
  return VIRIDIS[low].map((value, i) => Math.round(value + (VIRIDIS[low + 1][i] - value) * (place - low)));
}

function write(pen, text, x, y, align, colour = "#1a202c") {
  Object.assign(pen, { textAlign: align, textBaseline: "middle", fillStyle: colour });
  pen.fillText(text, x, y);
}

function emptyPlot() {
  const scale = Math.max(window.devicePixelRatio, 2);
  Object.assign(canvas, { width: WIDTH * scale, height: HEIGHT * scale });
  const pen = canvas.getContext("2d");
  pen.scale(scale, scale);
  pen.imageSmoothingEnabled = false;
  pen.fillStyle = "#f7fafc";
  pen.fillRect(PLOT.left, PLOT.top, PLOT.width, PLOT.height);
  return pen;
}

function drawTitles(pen, across, up) {
  write(pen, across, PLOT.left + PLOT.width / 2, PLOT.top + PLOT.height + 34, "center");
  pen.save();
  pen.translate(10, PLOT.top + PLOT.height / 2);
  pen.rotate(-Math.PI / 2);
  write(pen, up, 0, 0, "center");
  pen.restore();
}

function drawColourBar(pen, title, smallest, largest) {
  const barLeft = PLOT.left + PLOT.width + 12, barTop = PLOT.top + 22, barHeight = PLOT.height - 22;
  for (let y = 0; y < barHeight; y++) {
    pen.fillStyle = `rgb(${colourAt(1 - y / barHeight)})`;
    pen.fillRect(barLeft, barTop + y, 10, 2);
  }
  write(pen, title, barLeft, PLOT.top + 6, "left");
  for (const share of largest < 20 * smallest ? [0, 1] : [0, 0.25, 0.5, 0.75, 1]) {
    const size = Math.round(smallest * (largest / smallest) ** share);
    write(pen, brief.format(size), barLeft + 14, barTop + barHeight * (1 - share), "left");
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

function drawMarks(pen, frontier) {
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

function list(box, members, atOnce, textOf = titleOf, from = 0) {
  const buttons = members.slice(from, from + atOnce).map((vertex) => {
    const made = button(textOf(vertex), () => choose(vertex), "vertex");
    made.dataset.vertex = vertex;
    return made;
  });
  if (from) box.lastChild.replaceWith(...buttons);
  else box.replaceChildren(...buttons);
  if (from) buttons[0].focus();
  const rest = members.length - from - atOnce;
  if (rest > 0) box.append(button(`${number(rest)} more`, () => list(box, members, LISTED_AT_ONCE, textOf, from + atOnce)));
}

function choose(vertex) {
  state.vertex = vertex;
  for (const one of document.querySelectorAll("button.vertex")) {
    one.setAttribute("aria-pressed", Number(one.dataset.vertex) === vertex);
  }
  element("chosen").replaceChildren();
  if (vertex !== null) {
    const title = Object.assign(document.createElement("span"), { textContent: titleOf(vertex), className: "vertex" });
    element("chosen").append(title, skylineText(vertex));
  }
  draw();
}

const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
let foldedTitles = null;

function search() {
  const typed = element("search").value, wanted = folded(typed.trim());
  foldedTitles ??= data.ids.map((_, vertex) => folded(titleOf(vertex)));
  const closeness = (vertex) => {
    if (data.ids[vertex] === typed) return 2;
    return Number(spellingsOf(vertex).some((text) => folded(text) === wanted));
  };
  const matches = wanted ? [...data.ids.keys()].filter((vertex) => foldedTitles[vertex].includes(wanted)) : [];
  const ranked = matches.map((vertex) => [closeness(vertex), vertex]).sort((a, b) => b[0] - a[0]);
  const among = data.ids.length < vertexCount ? ` among the ${number(data.ids.length)} that this page holds` : "";
  const isExact = ranked.length > 0 && ranked[0][0] > 0;
  const found = isExact || !matches.length ? `${vertices(matches.length)} found` : `No exact match; ${number(matches.length)} similar`;
  element("found").textContent = wanted ? `${found}${among}.` : "";
  list(element("matches"), ranked.map(([, vertex]) => vertex), MATCHES_AT_ONCE);
  choose(isExact || matches.length === 1 ? ranked[0][1] : null);
}

// Pointer and keyboard input.

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] };
const within = (value, count) => Math.min(Math.max(value, 0), count - 1);
const currentCell = () => state.pointed ?? state.opened ?? [0, 0];

function point(cell) {
  state.pointed = cell;
  element("pointed").textContent = cell ? describe(cell) : "";
  draw();
}

// Returns how far across and up the plot the pointer is, each from 0 to 1.
function placeOf(event) {
  const box = canvas.getBoundingClientRect(), scale = WIDTH / box.width;
  const x = (event.clientX - box.left) * scale, y = (event.clientY - box.top) * scale;
  return [(x - PLOT.left) / PLOT.width, 1 - (y - PLOT.top) / PLOT.height];
}

function listen() {
  canvas.addEventListener("pointermove", (event) => point(cellAt(event)));
  canvas.addEventListener("pointerleave", () => point(null));
  canvas.addEventListener("focus", () => point(currentCell()));
  canvas.addEventListener("click", (event) => cellAt(event) && openCore(cellAt(event)));
  canvas.addEventListener("keydown", (event) => {
    const [k, l] = currentCell(), step = event.shiftKey ? 10 : 1, arrow = ARROWS[event.key];
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    if (arrow) point(moved([k, l], arrow.map((direction) => step * direction)));
    else if (event.key === "Enter" || event.key === " ") openCore([k, l]);
    else return;
    event.preventDefault();
  });
  element("search").addEventListener("input", search);
  element("search").addEventListener("keydown", (event) => {
    if (event.key === "Enter") element("matches").querySelector(".vertex")?.click();
  });
  element("explorer").hidden = false;
}
