// The explorer of a bipartite graph, on log axes. A side is 0 for the sources and 1 for the targets.

const SIDES = [0, 1], PAIRS_SHOWN = 24;
const [ks, ls] = data.thresholds;
const vertexCount = data.totals[0] + data.totals[1];
const state = { pointed: null, opened: null, vertex: null, side: 0 };
const heatMaps = [null, null];
let points, skylines;

const sideOf = (vertex) => Number(vertex >= data.sourcesHeld);
const labelOf = (vertex) => (data.names[vertex] ? `${data.ids[vertex]} ${data.names[vertex]}` : data.ids[vertex]);
const titleOf = (vertex) => `${data.nouns[sideOf(vertex)]} ${labelOf(vertex)}`;
const spellingsOf = (vertex) => {
  return [data.ids[vertex], data.names[vertex] ?? "", `${data.nouns[sideOf(vertex)]} ${data.ids[vertex]}`];
};
const counted = (count, side) => `${number(count)} ${(count === 1 ? data.nouns : data.plurals)[side]}`;
const xOf = (k) => PLOT.left + (PLOT.width * Math.log(Math.max(k, 1))) / Math.log(ks.at(-1) + 1);
const yOf = (l) => PLOT.top + PLOT.height * (1 - Math.log(Math.max(l, 1)) / Math.log(ls.at(-1) + 1));
const largestOf = (side) => Math.max(data.totals[side], 2);

// The data.

// Undoes `_packed` of bipartite_data.py.
async function unpacked(text) {
  const compressed = new Blob([Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0))]);
  const stream = compressed.stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer()), count = bytes.length / 4;
  return new Int32Array(count).map((_, at) => {
    return bytes[at] | (bytes[count + at] << 8) | (bytes[2 * count + at] << 16) | (bytes[3 * count + at] << 24);
  });
}

// Adds the steps up, in place. The pairs of a vertex lie from its start to the next one's.
function skylinesFrom([lengths, k, l]) {
  const starts = [0];
  for (const length of lengths) {
    const start = starts.at(-1);
    for (let at = start + 1; at < start + length; at++) {
      k[at] += k[at - 1];
      l[at] = l[at - 1] - l[at];
    }
    starts.push(start + length);
  }
  return { starts, k, l };
}

function skylineOf(vertex) {
  const start = skylines.starts[vertex], length = skylines.starts[vertex + 1] - start;
  return Array.from({ length }, (_, at) => [skylines.k[start + at], skylines.l[start + at]]);
}

function isIn(vertex, k, l) {
  for (let at = skylines.starts[vertex]; at < skylines.starts[vertex + 1]; at++) {
    if (skylines.k[at] >= k) return skylines.l[at] >= l;
  }
  return false;
}

// Returns the size of each side, which is the sum of the weights of the points that dominate the core.
function sizesOf([k, l]) {
  const [pointK, pointL, sources, targets] = points, sizes = [0, 0];
  for (let at = 0; at < pointK.length; at++) {
    if (pointK[at] >= k && pointL[at] >= l) {
      sizes[0] += sources[at];
      sizes[1] += targets[at];
    }
  }
  return sizes;
}

// Returns the place of the last value that is at most `value`, or -1.
function placeIn(values, value) {
  let low = 0, high = values.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

// A page with very many cores knows only those whose thresholds have few significant digits.
function known(threshold) {
  const step = 10 ** Math.max(String(threshold).length - data.digits, 0);
  return Math.floor(threshold / step) * step;
}

// Drawing.

function sizesOnTheGrid(side) {
  const rows = ls.length, sums = new Float64Array(ks.length * rows);
  points[2 + side].forEach((weight, at) => {
    const column = placeIn(ks, points[0][at]), row = placeIn(ls, points[1][at]);
    if (column >= 0 && row >= 0) sums[column * rows + row] += weight;
  });
  return summedFromTheTop(sums, rows);
}

// A cell has the colour of the core at its lower left corner.
function heatMap(side) {
  const picture = Object.assign(document.createElement("canvas"), { width: 2 * WIDTH, height: 2 * HEIGHT });
  const pen = picture.getContext("2d"), sizes = sizesOnTheGrid(side);
  const xs = [...ks, ks.at(-1) + 1].map((k) => Math.round(2 * xOf(k)));
  const ys = [...ls, ls.at(-1) + 1].map((l) => Math.round(2 * yOf(l)));
  for (let column = 0; column < ks.length; column++) {
    for (let row = 0; row < ls.length && sizes[column * ls.length + row]; row++) {
      pen.fillStyle = `rgb(${colourAt(Math.log(sizes[column * ls.length + row]) / Math.log(largestOf(side)))})`;
      pen.fillRect(xs[column], ys[row + 1], xs[column + 1] - xs[column], ys[row] - ys[row + 1]);
    }
  }
  return picture;
}

function ticksOf(values) {
  const pattern = values.at(-1) <= 10 ? /./ : values.at(-1) < 3000 ? /^[125]0*$/ : /^10*$/;
  return values.filter((value) => pattern.test(value));
}

function drawAxes(pen) {
  const bottom = PLOT.top + PLOT.height;
  pen.font = "12px system-ui, sans-serif";
  for (const k of ticksOf(ks)) {
    write(pen, number(k), xOf(k), bottom + 14, "center");
    pen.fillRect(xOf(k), bottom, 1, 4);
  }
  for (const l of ticksOf(ls)) {
    write(pen, l < 1e5 ? number(l) : brief.format(l), PLOT.left - 6, yOf(l), "right");
    pen.fillRect(PLOT.left - 4, yOf(l) - 1, 4, 1);
  }
  drawTitles(pen, ...data.axisTitles);
  drawColourBar(pen, data.plurals[state.side], 1, largestOf(state.side));
}

function frame([k, l]) {
  const width = Math.max(xOf(k + 1) - xOf(k), 6), height = Math.max(yOf(l) - yOf(l + 1), 6), path = new Path2D();
  path.rect((xOf(k) + xOf(k + 1) - width) / 2, (yOf(l) + yOf(l + 1) - height) / 2, width, height);
  return path;
}

function draw() {
  const pen = emptyPlot();
  pen.drawImage((heatMaps[state.side] ??= heatMap(state.side)), 0, 0, WIDTH, HEIGHT);
  drawAxes(pen);
  drawMarks(pen, data.frontier);
}

// Lists of vertices.

function skylineText(vertex) {
  const pairs = skylineOf(vertex).map(([k, l]) => `(${k},${l})`), half = PAIRS_SHOWN / 2;
  if (pairs.length > PAIRS_SHOWN + 1) pairs.splice(half, pairs.length - PAIRS_SHOWN, `… ${pairs.length - PAIRS_SHOWN} more …`);
  return ` is in the cores under the orange staircase: ${pairs.join(" ")}`;
}

function describe(core) {
  const sizes = sizesOf(core);
  return `(${core})-core: ${sizes[0] + sizes[1] ? sizes.map(counted).join(" and ") : "empty"}`;
}

function shareText(count, total) {
  const share = (100 * count) / total;
  return count === total ? "100%" : share < 0.1 ? "<0.1%" : share > 99.9 ? ">99.9%" : `${share.toFixed(1)}%`;
}

function showCore(asked) {
  const core = (state.opened = asked.map(known)), sizes = sizesOf(core);
  element("members-title").textContent = describe(core);
  element("rounding").textContent =
    `${core}` === `${asked}` ? "" : `This page rounds thresholds down to ${data.digits} significant digits.`;
  for (const side of SIDES) {
    const members = [...data.ids.keys()].filter((vertex) => sideOf(vertex) === side && isIn(vertex, ...core));
    const share = `${shareText(sizes[side], data.totals[side])} of the ${data.plurals[side]}`;
    const listed = members.length < sizes[side] ? `; this page holds ${number(members.length)}` : "";
    element(`members-note-${side}`).textContent = sizes[side] ? `${share}${listed}, the deepest first:` : "";
    list(element(`members-${side}`), members, LISTED_AT_ONCE, labelOf);
  }
  draw();
}

function openCore(core) {
  core.forEach((threshold, axis) => (element(`threshold-${axis}`).value = threshold));
  showCore(core);
}

// Pointer and keyboard input.

function cellAt(event) {
  const [across, up] = placeOf(event);
  if (across < 0 || across >= 1 || up < 0 || up >= 1) return null;
  return [[ks, across], [ls, up]].map(([values, part]) => known(values[placeIn(values, (values.at(-1) + 1) ** part)]));
}

function moved(core, steps) {
  return data.thresholds.map((values, axis) => {
    return known(values[within(placeIn(values, core[axis]) + steps[axis], values.length)]);
  });
}

function openTyped() {
  const typed = data.thresholds.map((_, axis) => element(`threshold-${axis}`).valueAsNumber);
  if (typed.every((threshold) => Number.isSafeInteger(threshold) && threshold >= 0)) showCore(typed);
  else element("rounding").textContent = "k and l must be whole numbers, 0 or more.";
}

async function start() {
  points = await Promise.all(data.points.map(unpacked));
  skylines = skylinesFrom(await Promise.all(data.skylines.map(unpacked)));
  for (const side of SIDES) {
    element(`plural-${side}`).textContent = data.plurals[side];
    element(`colour-${side}`).addEventListener("change", () => {
      state.side = side;
      draw();
    });
  }
  data.axisTitles.forEach((title, axis) => {
    element(`title-${axis}`).textContent = title;
    element(`threshold-${axis}`).addEventListener("input", openTyped);
  });
  const deepest = known(Math.max(...data.frontier.map((core) => Math.min(...core))));
  openCore([deepest, deepest]);
  listen();
}

start();
