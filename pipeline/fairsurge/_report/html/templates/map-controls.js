// Unpacks each sweep, and lets the reader choose the outcome, the axes and the slice.
// Users' names only ever enter the page as text nodes.

// The inverse of _encode in map_data.py.
async function decode(text) {
  const packed = new Blob([Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0))]);
  const stream = packed.stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const size = bytes.length / 3, bits = new Uint32Array(size);
  for (let k = 0, sum = 0; k < size; k++) {
    sum = (sum + (bytes[k] << 16) + (bytes[size + k] << 8) + bytes[2 * size + k]) & 0xffffff;
    bits[k] = sum << 8;
  }
  return new Float32Array(bits.buffer);
}

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function menu(name, labels, chosen) {
  const select = element("select", { name }, ...labels.map((label) => new Option(label)));
  select.selectedIndex = chosen;
  return select;
}

// A dimension's place in words: its own value, then those that move with it.
function describe(dim, i) {
  return dim.coords.map(([key, values]) => `${key} = ${format(values[i], 6)}`);
}

class SweepMap {
  static async create(root) {
    const data = JSON.parse(root.querySelector("script").textContent);
    for (const part of [data.regimes, ...data.layers]) part.values = await decode(part.values);
    data.marks = await decode(data.marks);
    return new SweepMap(root, data);
  }

  constructor(root, data) {
    Object.assign(this, data, { slice: data.dims.map((dim) => dim.start) });
    for (const axis of this.axes) {
      const dim = this.dims[axis.dim];
      axis.values = new Map(dim.coords).get(axis.name);
      axis.cells = axis.name === dim.name;
    }
    const names = this.axes.map((axis) => axis.name);
    this.outcome = menu("outcome", this.layers.map((layer) => layer.label), 0);
    this.x = menu("x", names, names.indexOf(this.start[0]));
    this.y = menu("y", ["(none)", ...names], names.indexOf(this.start[1]) + 1);
    this.marksNever = element("input", { type: "checkbox", name: "never", checked: true });
    this.oneScale = element("input", { type: "checkbox", name: "scale" });
    this.slices = element("span", { className: "slices" });
    this.options = [
      element("label", {}, this.oneScale, "one scale for all slices"),
      element("label", {}, this.marksNever, "mark what never recovers"),
    ];
    const controls = root.querySelector(".controls");
    const menus = [this.outcome, this.x, this.y].map((m) => element("label", {}, m.name, m));
    controls.append(...menus, this.slices, ...this.options);
    for (const select of [this.x, this.y]) select.addEventListener("input", () => this.chooseAxes(select));
    controls.addEventListener("input", () => this.draw());

    this.canvases = [...root.querySelectorAll("canvas")];
    this.canvases.forEach((canvas, k) => {
      canvas.addEventListener("pointermove", (event) => this.hover(event, this.positions[k]));
      canvas.addEventListener("pointerleave", () => (document.getElementById("tip").hidden = true));
    });
    this.chooseAxes(this.x);
    this.draw();
    new ResizeObserver(() => this.draw()).observe(this.canvases[0]);
    root.dataset.ready = "";
  }

  chooseAxes(changed) {
    // Choosing for one axis what the other shows swaps the two.
    const [x, y] = [this.x.selectedIndex, this.y.selectedIndex - 1];
    if (x === y && changed === this.x) this.y.selectedIndex = this.chosen[0] + 1;
    else if (x === y && this.chosen[1] >= 0) this.x.selectedIndex = this.chosen[1];
    else if (x === y) this.y.selectedIndex = 0;
    this.chosen = [this.x.selectedIndex, this.y.selectedIndex - 1];

    const free = this.chosen.map((k) => this.axes[k]?.dim);
    const cut = this.dims.flatMap((dim, d) => (free.includes(d) || dim.size === 1 ? [] : [d]));
    this.slices.replaceChildren(...cut.map((d) => this.sliceControl(d)));
    this.options[0].style.display = cut.length ? "" : "none";
    this.options[1].style.display = this.marks.includes(NEVER) ? "" : "none";
  }

  sliceControl(d) {
    const dim = this.dims[d], values = dim.coords[0][1], name = `slice ${dim.name}`;
    const label = (i) => [format(values[i], 6), ...describe(dim, i).slice(1)].join(", ");
    if (dim.size <= 12) {
      const select = menu(name, values.map((_, i) => label(i)), this.slice[d]);
      select.addEventListener("input", () => (this.slice[d] = select.selectedIndex));
      return element("label", {}, dim.name, select);
    }
    const slider = element("input", { type: "range", name, max: dim.size - 1, value: this.slice[d] });
    const shown = element("output", {}, label(this.slice[d]));
    slider.addEventListener("input", () => {
      this.slice[d] = slider.valueAsNumber;
      shown.textContent = label(this.slice[d]);
    });
    return element("label", {}, dim.name, slider, shown);
  }

  // Where a point of the view lies along each dimension.
  indices({ i, j }) {
    const [x, y] = this.chosen.map((k) => this.axes[k]);
    return this.slice.map((cut, d) => (d === x.dim ? i : d === y?.dim ? j : cut));
  }

  draw() {
    const [x, y = null] = this.chosen.map((k) => this.axes[k]);
    this.places = x.values.flatMap((_, i) => {
      const rows = !y ? [0] : y.dim === x.dim ? [i] : [...y.values.keys()];
      return rows.map((j) => {
        const index = this.indices({ i, j }).reduce((flat, k, d) => flat * this.dims[d].size + k, 0);
        return { i, j, index, mark: this.marks[index] };
      });
    });
    const layer = this.layers[this.outcome.selectedIndex];
    const views = [layer, this.regimes].map(({ values }) => {
      // Whole numbers mark what was not computed by -1.
      const value = (place) => (place.mark > INFINITE ? NaN : values[place.index]);
      return { x, y, points: this.places.map((place) => ({ ...place, value: value(place) })) };
    });
    const computed = () => layer.values.filter((_, k) => this.marks[k] <= INFINITE);
    const range = extent(this.oneScale.checked ? computed() : views[0].points.map((p) => p.value));
    const looks = [this.outcomeLook(layer, range), this.regimeLook()];
    this.outcome.title = layer.meaning;
    this.positions = views.map((view, k) => {
      const position = drawPanel(this.canvases[k], view, looks[k]);
      this.canvases[k].nextElementSibling.replaceChildren(...this.legend(view, looks[k]));
      return view.points.map(position);
    });
  }

  outcomeLook(layer, range) {
    const [low, high] = range, last = PALETTE.scale.length - 1;
    const color = (value) => PALETTE.scale[Math.round(((value - low) / (high - low)) * last)];
    return { title: layer.label, range, color, whole: layer.whole, marksNever: this.marksNever.checked };
  }

  regimeLook() {
    const colors = this.regimes.counts.map(([calm, burst]) =>
      REGIME_COLORS[[calm, burst]] ??
      `hsl(${20 + 100 * calm + 35 * Math.floor(burst / 5)} 70% ${22 + 14 * (burst % 5)}%)`);
    const color = (k) => colors[k];
    return { title: "regime: the number of fixed points", color, labels: this.regimes.labels };
  }

  legend({ points }, look) {
    const marks = new Set(points.map(({ mark, value }) => {
      if (mark > NEVER || (mark === NEVER && look.marksNever)) return mark;
      return Math.abs(value) === Infinity ? (mark === NEVER ? NEVER : INFINITE) : -1;
    }));
    const values = new Set(look.labels && points.map((point) => point.value));
    const entries = [
      ...(look.labels ?? []).map((label, k) => [label, look.color(k)]).filter((_, k) => values.has(k)),
      ...PALETTE.marks.filter((_, k) => marks.has(k)),
    ];
    return entries.map(([label, color]) =>
      element("span", {}, element("i", { style: `background: ${color}` }), label));
  }

  hover(event, positions) {
    let nearest = 0, least = Infinity;
    positions.forEach(([x, y], k) => {
      const distance = (x - event.offsetX) ** 2 + (y - event.offsetY) ** 2;
      if (distance < least) [nearest, least] = [k, distance];
    });
    const place = this.places[nearest], layer = this.layers[this.outcome.selectedIndex];
    const lines = this.indices(place).flatMap((i, d) => describe(this.dims[d], i));
    const facts = place.mark >= 0 ? [PALETTE.marks[place.mark][0]] : [];
    if (place.mark <= INFINITE) {
      facts.unshift(`${layer.label}: ${format(layer.values[place.index])}`);
      lines.push(`fixed points: ${this.regimes.labels[this.regimes.values[place.index]] ?? "no value"}`);
    }
    const tip = document.getElementById("tip");
    tip.replaceChildren(element("b", {}, facts.join("\n")), "\n" + lines.join("\n"));
    tip.hidden = false;
    tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20))}px`;
    tip.style.top = `${Math.max(0, Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 4))}px`;
  }
}

for (const root of document.querySelectorAll(".map")) SweepMap.create(root);
