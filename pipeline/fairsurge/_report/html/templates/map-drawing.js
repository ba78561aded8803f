// Draws one panel of a map. A view is {x, y, points}: x and y are axes (y may be null), and each
// point is {index, i, j, value, mark}, where i and j count along the axes' values.
const MARGIN = { left: 68, right: 74, top: 26, bottom: 44 };
const NEVER = 0, INFINITE = 1;
// The usual counts, calm and in the burst, in Paul Tol's muted scheme, which shares no colour with
// the prices or the marks.
const REGIME_COLORS = {
  "1,1": "#88ccee", "1,3": "#332288", "1,0": "#44aa99", "1,2": "#882255",
  "2,0": "#999933", "2,2": "#ddcc77", "3,0": "#117733", "3,1": "#aa4499",
  "1,5": "#cc6677",
};

function format(value, digits = 4) {
  if (typeof value === "string") return value;
  if (Number.isNaN(value)) return "no value";
  if (!Number.isFinite(value)) return value > 0 ? "∞" : "−∞";
  const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
  return size && (size < 1e-4 || size >= 1e7) ? rounded.toExponential() : String(rounded);
}

function extent(values) {
  let low = Infinity, high = -Infinity;
  for (const value of values) {
    if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (low > high) return [0, 1];
  const pad = low === high ? Math.abs(low) / 10 || 0.5 : 0;
  return [low - pad, high + pad];
}

function roundTicks(low, high, whole = false) {
  const rough = (high - low) / 6, power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(whole ? 1 : 0, [1, 2, 5, 10].find((k) => k * power >= rough) * power);
  const first = Math.ceil(low / step), count = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length: count }, (_, k) => (first + k) * step);
}

// Where an axis's values, the edges of their cells and its ticks lie, between two pixels.
function place(axis, from, to) {
  const { values, scale } = axis, warp = scale === "log" ? Math.log10 : (value) => value;
  const centres = values.map((value, i) => (scale === "category" ? i : warp(value)));
  const last = centres.length - 1;
  const edges = [0, ...centres.map((centre, i) => (centre + centres[i + 1]) / 2)];
  let [low, high] = extent(centres);
  if (axis.cells && last) [low, high] = [2 * low - edges[1], 2 * high - edges[last]];
  else [low, high] = [low - (high - low) / 50, high + (high - low) / 50];
  [edges[0], edges[last + 1]] = [low, high];

  const pixel = (position) => from + ((position - low) / (high - low)) * (to - from);
  let ticks;
  if (scale === "category" || (axis.cells && last < 6)) {
    const every = Math.ceil(values.length / 8);
    ticks = values.map((value, i) => [centres[i], value]).filter((_, i) => i % every === 0);
  } else if (scale === "log") {
    const factors = high - low < 2.5 ? [1, 2, 5] : [1];
    ticks = roundTicks(low - 1, high, true)
      .flatMap((power) => factors.map((k) => [power + Math.log10(k), k * 10 ** power]))
      .filter(([position]) => position >= low && position <= high);
  } else {
    ticks = roundTicks(low, high).map((value) => [value, value]);
  }
  return {
    at: centres.map(pixel),
    edges: edges.map((edge) => Math.round(pixel(edge))),
    ticks: ticks.map(([position, value]) => [pixel(position), format(value, 6)]),
  };
}

function write(pen, text, x, y, align, room) {
  pen.fillStyle = "#1a1a1a";
  pen.textAlign = align;
  let cut = text.slice(0, 120);
  while (cut.length > 1 && pen.measureText(cut).width > room) cut = cut.slice(0, -2) + "…";
  pen.fillText(cut, x, y);
}

function hatching(pen) {
  const tile = new OffscreenCanvas(6, 6), ink = tile.getContext("2d");
  ink.fillStyle = PALETTE.marks[NEVER][1];
  for (let k = 0; k < 6; k++) for (const shift of [0, 1, 2]) ink.fillRect((k + shift) % 6, 5 - k, 1, 1);
  return pen.createPattern(tile, "repeat");
}

// `look` has the title, `color(value)`, and the `range` of a colour bar or of a curve's height.
// Returns the pixel at which each point was drawn.
function drawPanel(canvas, view, look) {
  const width = canvas.clientWidth, height = canvas.clientHeight, pen = canvas.getContext("2d");
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  pen.textBaseline = "middle";
  const box = { left: MARGIN.left, right: width - MARGIN.right, top: MARGIN.top, bottom: height - MARGIN.bottom };
  const isCurve = !view.y && look.range;
  const x = place(view.x, box.left, box.right);
  const y = place(view.y ?? { values: [""], scale: "category", cells: true }, box.bottom, box.top);

  let position = (point) => [x.at[point.i], y.at[point.j]];
  if (isCurve) {
    // Points with no height line the top edge.
    const [low, high] = look.range, [floor, ceiling] = [box.bottom - 8, box.top + 24];
    const level = (value) => floor + ((value - low) / (high - low)) * (ceiling - floor);
    y.ticks = roundTicks(low, high, look.whole).map((value) => [level(value), format(value, 6)]);
    position = ({ i, value }) => [x.at[i], Number.isFinite(value) ? level(value) : box.top + 8];
  }
  if (!isCurve && view.x.cells && (view.y?.cells ?? true)) drawCells(pen, view, look, x, y);
  else drawDots(pen, view, look, position);

  drawAxes(pen, view, box, x, y);
  write(pen, look.title, box.left, 11, "left", width - box.left);
  if (look.range && !isCurve) drawColorBar(pen, look, box);
  return position;
}

function fill(point, look) {
  if (Number.isFinite(point.value) && point.mark <= NEVER) return look.color(point.value);
  if (point.mark > NEVER) return PALETTE.marks[point.mark][1];
  if (Number.isNaN(point.value)) return "#ffffff";
  return PALETTE.marks[point.mark === NEVER ? NEVER : INFINITE][1];
}

function drawCells(pen, view, look, x, y) {
  const hatch = hatching(pen);
  for (const point of view.points) {
    const [left, top] = [x.edges[point.i], y.edges[point.j + 1]];
    const size = [x.edges[point.i + 1] - left, y.edges[point.j] - top];
    const isHatched = point.mark === NEVER && look.marksNever;
    for (const paint of isHatched ? [fill(point, look), hatch] : [fill(point, look)]) {
      pen.fillStyle = paint;
      pen.fillRect(left, top, ...size);
    }
  }
}

function drawDots(pen, view, look, position) {
  const radius = Math.max(2.2, Math.min(5, 100 / Math.sqrt(view.points.length)));
  const isMarked = (point) => point.mark > NEVER || (point.mark === NEVER && look.marksNever);
  // Points with no value go underneath, and those that never recover on top.
  const depth = (point) => (point.mark > NEVER ? -1 : Number(isMarked(point)));
  for (const point of [...view.points].sort((a, b) => depth(a) - depth(b))) {
    pen.beginPath();
    pen.arc(...position(point), radius, 0, 2 * Math.PI);
    pen.fillStyle = isMarked(point) ? PALETTE.marks[point.mark][1] : fill(point, look);
    pen.fill();
  }
}

function drawAxes(pen, view, box, x, y) {
  pen.strokeStyle = "#767676";
  pen.strokeRect(box.left - 0.5, box.top - 0.5, box.right - box.left + 1, box.bottom - box.top + 1);
  for (const [at, text] of x.ticks) {
    write(pen, text, at, box.bottom + 14, "center", (box.right - box.left) / x.ticks.length - 4);
    pen.fillRect(Math.round(at), box.bottom, 1, 4);
  }
  for (const [at, text] of y.ticks.filter(([, text]) => text)) {
    write(pen, text, box.left - 7, at, "right", box.left - 10);
    pen.fillRect(box.left - 4, Math.round(at), 4, 1);
  }
  write(pen, view.x.name, (box.left + box.right) / 2, box.bottom + 34, "center", 300);
  // Names on the ticks need the margin, and say what the axis is.
  if (view.y && view.y.values.some((value) => typeof value === "number")) {
    pen.save();
    pen.rotate(-Math.PI / 2);
    write(pen, view.y.name, -(box.top + box.bottom) / 2, 9, "center", 300);
    pen.restore();
  }
}

function drawColorBar(pen, look, box) {
  const [low, high] = look.range, length = box.bottom - box.top;
  for (let k = 0; k < length; k++) {
    pen.fillStyle = look.color(high - (k / (length - 1)) * (high - low));
    pen.fillRect(box.right + 10, box.top + k, 12, 1.5);
  }
  for (const value of roundTicks(low, high, look.whole)) {
    const at = box.bottom - ((value - low) / (high - low)) * length;
    write(pen, format(value, 6), box.right + 26, at, "left", MARGIN.right - 26);
  }
}
