// The explorer of a directed graph, with a cell for every core.

const MOST_CELLS_WITH_TEXT = 12;
const columns = 1 + data.corners.reduce((most, [k]) => Math.max(most, k), 0);
const rows = 1 + data.corners.reduce((most, [, l]) => Math.max(most, l), 0);
const sizes = coreSizes();
const sizeOf = (k, l) => sizes[k * rows + l];
const smallest = sizes.reduce((least, size) => (size ? Math.min(least, size) : least), Infinity);
const largest = Math.max(sizeOf(0, 0), 2 * smallest);
const frontier = data.corners.filter(([k, l]) => sizeOf(k, l) && !hasCore(k + 1, l) && !hasCore(k, l + 1));
const vertexCount = sizeOf(0, 0);
const state = { pointed: null, opened: null, vertex: null };

// Returns the size of every core, which is the sum of the signed corners that dominate it.
function coreSizes() {
  const sums = new Float64Array(columns * rows);
  for (const [k, l, weight] of data.corners) sums[k * rows + l] = weight;
  return summedFromTheTop(sums, rows);
}

function hasCore(k, l) {
  return k < columns && l < rows && sizeOf(k, l) > 0;
}

const skylineOf = (vertex) => data.skylines[data.skylineOf[vertex]];
const titleOf = (vertex) => (data.names[vertex] ? `${data.ids[vertex]} ${data.names[vertex]}` : data.ids[vertex]);
const spellingsOf = (vertex) => [data.ids[vertex], data.names[vertex] ?? ""];
const xOf = (k) => PLOT.left + (k * PLOT.width) / columns;
const yOf = (l) => PLOT.top + PLOT.height - (l * PLOT.height) / rows;
const shareOf = (size) => Math.log(size / smallest) / Math.log(largest / smallest);

// Drawing.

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

function drawAxes(pen) {
  pen.font = "12px system-ui, sans-serif";
  for (const k of ticksUpTo(columns)) write(pen, k, xOf(k + 0.5), yOf(0) + 12, "center");
  for (const l of ticksUpTo(rows)) write(pen, l, PLOT.left - 6, yOf(l + 0.5), "right");
  drawTitles(pen, "k: in-neighbours", "l: out-neighbours");
  drawColourBar(pen, "vertices", smallest, largest);
}

function drawSizes(pen) {
  for (let k = 0; k < columns; k++) {
    for (let l = 0; l < rows && sizeOf(k, l); l++) {
      const colour = shareOf(sizeOf(k, l)) > 0.6 ? "#000" : "#fff";
      write(pen, number(sizeOf(k, l)), xOf(k + 0.5), yOf(l + 0.5), "center", colour);
    }
  }
}

function frame([k, l]) {
  const width = Math.max(PLOT.width / columns, 6), height = Math.max(PLOT.height / rows, 6), path = new Path2D();
  path.rect(xOf(k + 0.5) - width / 2, yOf(l + 0.5) - height / 2, width, height);
  return path;
}

const heat = heatMap();

function draw() {
  const pen = emptyPlot();
  pen.drawImage(heat, PLOT.left, PLOT.top, PLOT.width, PLOT.height);
  drawAxes(pen);
  if (Math.max(columns, rows) <= MOST_CELLS_WITH_TEXT) drawSizes(pen);
  drawMarks(pen, frontier);
}

// Lists of vertices.

function skylineText(vertex) {
  const skyline = skylineOf(vertex), pairs = skyline.map(([k, l]) => `(${k},${l})`).join(" ");
  const cores = skyline.reduce((sum, [k, l], i) => sum + (k - (i ? skyline[i - 1][0] : -1)) * (l + 1), 0);
  return ` is in ${number(cores)} ${cores === 1 ? "core" : "cores"}, those under the orange staircase: ${pairs}`;
}

function describe([k, l]) {
  return `(${k},${l})-core: ${sizeOf(k, l) ? vertices(sizeOf(k, l)) : "empty"}`;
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

// Pointer and keyboard input.

function cellAt(event) {
  const [across, up] = placeOf(event), k = Math.floor(across * columns), l = Math.floor(up * rows);
  return k >= 0 && k < columns && l >= 0 && l < rows ? [k, l] : null;
}

function moved([k, l], steps) {
  return [within(k + steps[0], columns), within(l + steps[1], rows)];
}

listen();
openCore(frontier.reduce((best, core) => (Math.min(core[0], core[1]) > Math.min(best[0], best[1]) ? core : best)));
