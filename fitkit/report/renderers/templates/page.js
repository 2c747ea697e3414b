// Lets a report's charts zoom and show their values, which it reads back from their paths. Text is only set as text.
"use strict";
const FINE = 100, ROOM = [56, 26], DIGIT = 7.7, NEAREST = 1 / 250;
const HELP = "Drag to zoom, and point for values. The arrow keys, +, − and Esc work too.";

function add(parent, tag, attributes = {}, text = "") {
  const made = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  for (const name in attributes) made.setAttribute(name, attributes[name]);
  made.textContent = text;
  return made;
}
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function best(items, cost) {
  const costs = items.map(cost);
  return items[costs.indexOf(Math.min(...costs))];
}

// A place on an axis is its share of the whole range, and `view` has the two shares that are in sight.
class Axis {
  constructor(facts) {
    Object.assign(this, facts, { view: [0, 1] });
    [this.start, this.end] = this.log ? this.ends.map(Math.log10) : this.ends;
  }
  value(share) {
    const value = this.start + share * (this.end - this.start);
    return this.log ? 10 ** value : value;
  }
  share(value) { return ((this.log ? Math.log10(value) : value) - this.start) / (this.end - this.start); }
  seen(share) { return (share - this.view[0]) / (this.view[1] - this.view[0]); }
  under(seen) { return this.view[0] + seen * (this.view[1] - this.view[0]); }
  show(low, high) {
    const span = clamp(high - low, NEAREST, 1), start = clamp((low + high - span) / 2, 0, 1 - span);
    this.view = [start, start + span];
  }
  ticks(most) {
    if (this.names) return this.names.map((name, place) => [place, name]);
    const [low, high] = this.view.map((share) => this.value(share)).sort((a, b) => a - b), values = [];
    const decades = this.log ? Math.log10(high / low) : 0;
    if (decades > 1) {
      for (let power = Math.floor(Math.log10(low)); 10 ** power <= high; power += Math.ceil(decades / most)) {
        values.push(...(3 * decades <= most ? [1, 2, 5] : [1]).map((factor) => factor * 10 ** power));
      }
    } else {
      let step = roundStep((high - low) / most);
      if (Math.floor(high / step) <= Math.ceil(low / step)) step = roundStep(step / 2.5);
      for (let k = Math.floor(low / step); k <= high / step + 1e-9; k++) values.push(k * step);
    }
    return values.map((value) => [value, numberText(value)]);
  }
  // With the digits that a path of so many pixels holds, and no more.
  text(share, pixels) {
    const value = this.value(share);
    if (this.names) return this.names[Math.round(value)] ?? "";
    const last = 10 ** Math.ceil(Math.log10(Math.abs(this.value(share + 1 / (FINE * pixels)) - value)));
    return `${numberText(Math.round(value / last) * last)} ${this.unit ?? ""}`.trim();
  }
}

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least * (1 - 1e-9));
}

function numberText(value) {
  const near = +value.toPrecision(12), plain = String(near), raised = near.toExponential().replace("+", "");
  const usual = !near || (Math.abs(near) >= 1e-4 && (Math.abs(near) < 1e6 || plain.length <= raised.length));
  return (usual ? plain : raised).replaceAll("-", "−");
}

class Panel {
  constructor(group, axes) {
    const facts = JSON.parse(group.dataset.axes);
    this.group = group;
    this.axes = facts.map((own) => (axes[own.id] ??= new Axis(own)));
    this.bare = facts.map((own) => own.bare);
    [this.grid, ...this.labels] = [...group.children].slice(0, 3);
    const area = group.querySelector("svg");
    this.size = [area.width.baseVal.value, area.height.baseVal.value];
    this.marks = [...area.children].map((path) => ({ path, runs: this.read(path.getAttribute("d")) }));
    this.curves = this.marks
      .map(({ path, runs }) => ({ name: path.dataset.dots ?? path.dataset.line, points: runs[0] }))
      .filter((curve) => curve.name);
  }
  read(path) {
    return path.split("M").slice(1).map((run) => {
      const steps = run.match(/-?\d+/g).map(Number), points = [];
      for (let i = 0, x = 0, y = 0; i < steps.length; i += 2) {
        points.push([(x += steps[i]) / FINE / this.size[0], 1 - (y += steps[i + 1]) / FINE / this.size[1]]);
      }
      return points;
    });
  }
  pixels([x, y]) { return [this.axes[0].seen(x) * this.size[0], (1 - this.axes[1].seen(y)) * this.size[1]]; }
  shares([x, y]) { return [this.axes[0].under(x / this.size[0]), this.axes[1].under(1 - y / this.size[1])]; }
  at(event) {
    const point = new DOMPoint(event.clientX, event.clientY).matrixTransform(this.group.getScreenCTM().inverse());
    return [point.x, point.y];
  }
  inSight(point, side = 0) { return Math.abs(this.axes[side].seen(point[side]) - 0.5) <= 0.5 + 1e-6; }
  // Makes y suit the curves along the x that is in sight.
  refit() {
    const y = this.axes[1], points = this.curves.flatMap((curve) => curve.points);
    const heights = points.filter((point) => this.inSight(point) && Math.abs(point[1] - 0.5) <= 0.5).map((p) => p[1]);
    if (y.names || heights.length < 2 || this.axes[0].view[1] - this.axes[0].view[0] > 0.999) return y.show(0, 1);
    const [low, high] = [Math.min, Math.max].map((pick) => heights.reduce((one, other) => pick(one, other)));
    const room = 0.08 * (high - low);
    y.show(low - room, high + room);
  }
  draw() {
    const [width, height] = this.size, fine = (point) => this.pixels(point).map((own) => Math.round(FINE * own));
    for (const { path, runs } of this.marks) {
      path.setAttribute("d", runs.map((run) => `M${run.map(fine).join(" ")}`).join(""));
    }
    const widest = Math.max(0, ...this.axes[0].ticks(Math.max(width / ROOM[0], 2)).map(([, text]) => text.length));
    let grid = "";
    [Math.max(ROOM[0], 14 + DIGIT * widest), ROOM[1]].forEach((room, side) => {
      const axis = this.axes[side];
      this.labels[side].replaceChildren();
      for (const [value, text] of axis.ticks(Math.max(this.size[side] / room, 2))) {
        const place = [axis.share(value), axis.share(value)], at = this.pixels(place)[side];
        if (!this.inSight(place, side)) continue;
        grid += side ? `M-4 ${at}h${width + 4}` : `M${at} 0v${height + 4}`;
        const where = side ? { x: -7, y: at + 4 } : { x: at, y: height + 18 };
        if (!this.bare[side]) add(this.labels[side], "text", where, text);
      }
    });
    this.grid.setAttribute("d", grid);
  }
}

class Chart {
  constructor(figure, picture, readout, reset) {
    const axes = {};
    Object.assign(this, { figure, picture, readout, reset, axes });
    this.panels = [...picture.querySelectorAll("[data-axes]")].map((group) => new Panel(group, axes));
    this.ring = add(picture, "circle", { r: 0, fill: "none", stroke: "#000", "pointer-events": "none" });
    this.box = add(picture, "path", { fill: "#0072b2", opacity: 0.18 });
    for (const type of ["pointerdown", "pointermove", "pointerup", "pointercancel", "pointerleave", "keydown"]) {
      picture.addEventListener(type, (event) => this[type](event));
    }
    picture.addEventListener("dblclick", () => this.whole());
    picture.addEventListener("blur", () => this.tell());
  }
  draw() {
    this.panels.forEach((panel) => panel.draw());
    this.reset.disabled = Object.values(this.axes).every(({ view }) => view[1] - view[0] > 0.999999);
    this.tell();
  }
  whole() {
    Object.values(this.axes).forEach((axis) => axis.show(0, 1));
    this.draw();
  }
  // Shows x from `low` to `high`, and y over `heights` or else to suit.
  zoom(panel, low, high, heights) {
    panel.axes[0].show(low, high);
    const alone = (own) => this.panels.every((other) => other === own || other.axes[1] !== own.axes[1]);
    this.panels.filter((own) => own.axes[0] === panel.axes[0] && alone(own)).forEach((own) => own.refit());
    if (heights) panel.axes[1].show(...heights);
    this.draw();
  }
  // About the point last read, or else the middle.
  scale(factor) {
    for (const panel of this.cursor ? [this.cursor.panel] : new Map(this.panels.map((p) => [p.axes[0], p])).values()) {
      const x = panel.axes[0], point = this.cursor?.point;
      const middle = point && panel.inSight(point) ? point[0] : x.under(0.5);
      if (!x.names) this.zoom(panel, ...x.view.map((end) => middle + factor * (end - middle)));
    }
    if (this.cursor?.curve && this.cursor.panel.inSight(this.cursor.point)) this.tell(this.cursor);
  }
  panelAt(event) {
    return this.panels.find((panel) => panel.at(event).every((own, side) => own > -6 && own < panel.size[side] + 6));
  }
  corners(event) {
    const { panel, from } = this.drag, to = panel.at(event).map((own, side) => clamp(own, 0, panel.size[side]));
    const flat = Math.abs(to[1] - from[1]) < 20 || event.pointerType === "touch";
    const ends = flat ? [[from[0], 0], [to[0], panel.size[1]]] : [from, to];
    return { flat, ends, wide: Math.abs(to[0] - from[0]) > 8 };
  }
  pointerdown(event) {
    const panel = this.panelAt(event);
    if (!panel || event.button) return;
    this.pointermove(event);
    this.drag = { panel, from: panel.at(event) };
    this.picture.setPointerCapture(event.pointerId);
  }
  pointermove(event) {
    if (this.drag) {
      const { wide, ends: [[x0, y0], [x1, y1]] } = this.corners(event);
      this.box.setAttribute("transform", this.drag.panel.group.getAttribute("transform"));
      this.box.setAttribute("d", wide ? `M${x0} ${y0}H${x1}V${y1}H${x0}z` : "");
      return;
    }
    const panel = this.panelAt(event);
    if (!panel) return this.tell();
    const [x, y] = panel.at(event), off = (point) => panel.pixels(point).map((own, side) => own - [x, y][side]);
    const far = (point) => Math.hypot(...off(point).map((own, side) => own * (side ? 0.4 : 1)));
    const shown = (point) => panel.inSight(point) && panel.inSight(point, 1);
    const near = panel.curves.map((curve) => ({ panel, curve, point: best(curve.points.filter(shown), far) }));
    const found = best(near.filter(({ point }) => point), ({ point }) => far(point));
    this.tell(found ?? { panel, point: panel.shares([x, y]), area: event.target.dataset.area });
  }
  pointerup(event) {
    if (!this.drag) return;
    const { panel } = this.drag, { flat, wide, ends } = this.corners(event);
    const shares = ends.map((end) => panel.shares(end));
    const [along, up] = [0, 1].map((side) => shares.map((end) => end[side]).sort((a, b) => a - b));
    this.pointercancel();
    if (!wide) return;
    this.cursor = undefined;
    this.zoom(panel, ...along, flat ? undefined : up);
  }
  pointercancel() {
    this.drag = undefined;
    this.box.removeAttribute("d");
  }
  pointerleave(event) {
    if (event.pointerType !== "touch") this.tell((this.cursor = undefined));
  }
  keydown(event) {
    const stride = event.shiftKey ? 20 : 1, moves = {
      ArrowRight: () => this.step(stride, 0), ArrowLeft: () => this.step(-stride, 0),
      ArrowDown: () => this.step(0, 1), ArrowUp: () => this.step(0, -1),
      "+": () => this.scale(0.5), "=": () => this.scale(0.5), "-": () => this.scale(2), Escape: () => this.whole(),
    };
    if (!moves[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    moves[event.key]();
  }
  // To another point of the curve or to another curve. The view follows.
  step(points, curves) {
    const all = this.panels.flatMap((panel) => panel.curves.map((curve) => ({ panel, curve })));
    const now = all.findIndex(({ curve }) => curve === this.cursor?.curve);
    const { panel, curve } = all[now < 0 ? 0 : (now + curves + all.length) % all.length] ?? {};
    if (!panel) return;
    const [x, y] = panel.axes, from = now < 0 ? x.view[0] : this.cursor.point[0];
    const same = curve === this.cursor?.curve;
    const start = same ? this.cursor.point : best(curve.points, (own) => Math.abs(own[0] - from));
    const point = curve.points[clamp(curve.points.indexOf(start) + same * points, 0, curve.points.length - 1)];
    if (!panel.inSight(point) || !panel.inSight(point, 1)) {
      this.zoom(panel, ...x.view.map((end) => end + point[0] - x.under(0.5)), y.names && [0, 1]);
    }
    this.tell({ panel, curve, point });
  }
  // Shows the values at a point, and those of the other curves there; with nothing, hides them.
  tell(cursor) {
    this.ring.setAttribute("r", cursor?.curve ? 5 : 0);
    if (!cursor) return this.readout.replaceChildren();
    const { panel, curve, point, area } = (this.cursor = cursor), [x, y] = panel.pixels(point);
    const text = (own, side) => panel.axes[side].text(own[side], panel.size[side]);
    const place = (side) => [panel.axes[side].name, text(point, side)].filter(Boolean).join(": ");
    let lines = [place(0), place(1), area];
    if (curve && panel.axes[1].names) lines = [curve.name, text(point, 1), place(0)];
    else if (curve) {
      const beside = panel.curves.filter((own) => own !== curve)
        .map((own) => [own.name, best(own.points, (other) => Math.abs(other[0] - point[0]))])
        .filter(([, own]) => Math.abs(panel.pixels(own)[0] - x) < 1.5).slice(0, 9);
      const what = panel.axes[1].name === "residual" ? ", residual" : "";
      lines = [place(0), ...[[curve.name, point], ...beside].map(([name, own]) => `${name}${what}: ${text(own, 1)}`)];
    }
    this.readout.textContent = lines.filter(Boolean).join("\n");
    for (const [name, value] of [["cx", x], ["cy", y], ["transform", panel.group.getAttribute("transform")]]) {
      this.ring.setAttribute(name, value);
    }
    const spot = new DOMPoint(x, y).matrixTransform(panel.group.getScreenCTM());
    const frame = this.figure.getBoundingClientRect(), left = spot.x - frame.left, width = this.readout.offsetWidth;
    this.readout.style.left = `${Math.max(left > frame.width / 2 ? left - width - 12 : left + 12, 0)}px`;
    this.readout.style.top = `${clamp(spot.y - frame.top + 12, 0, frame.height - this.readout.offsetHeight)}px`;
  }
}

// A chart's paths are read when it is first used, so that a long document opens at once.
for (const picture of document.querySelectorAll(".chart")) {
  const figure = picture.parentNode, tools = add(figure, "div", { class: "tools" });
  const readout = add(figure, "div", { class: "readout", role: "status" });
  let made;
  const chart = () => (made ??= new Chart(figure, picture, readout, tools.lastChild));
  const buttons = [["+", "Zoom in", 0.5], ["−", "Zoom out", 2], ["Reset", "Reset the zoom"]];
  for (const [text, label, factor] of buttons) {
    const button = add(tools, "button", { type: "button", "aria-label": label, title: `${label}. ${HELP}` }, text);
    button.addEventListener("click", () => (factor ? chart().scale(factor) : (chart().whole(), picture.focus())));
  }
  tools.lastChild.disabled = true;
  picture.setAttribute("tabindex", 0);
  picture.setAttribute("role", "application");
  picture.setAttribute("aria-description", HELP);
  for (const type of ["pointerover", "focus"]) picture.addEventListener(type, chart);
}
const caption = document.querySelector(".answer figcaption");
if (caption) add(caption, "span", { class: "hint" }, ` ${HELP}`);

// A link opens its section, also in a frame that has no address of its own.
document.addEventListener("click", (event) => {
  const target = document.getElementById(event.target.closest("a")?.getAttribute("href").slice(1));
  if (!target) return;
  target.closest("details").open = true;
  if (location.protocol === "about:") event.preventDefault();
  target.scrollIntoView();
});
// For a browser whose style sheets cannot open them.
addEventListener("beforeprint", () => {
  const closed = document.querySelectorAll("details:not([open])");
  closed.forEach((own) => (own.open = true));
  addEventListener("afterprint", () => closed.forEach((own) => (own.open = false)), { once: true });
});
