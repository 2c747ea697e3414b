// The part of a log that is fitted. It is dragged on the plot, or typed.

import { button, el, isBare, say } from "../dom.js";
import { faultSlot, setFault } from "../faults.js";
import { changed } from "../state.js";

const SECONDS = { ms: 1e-3, s: 1, min: 60, h: 3600, d: 86400 };
const withUnit = (text, unit) => (text.trim() && isBare(text) ? `${text.trim()} ${unit}` : text.trim());

/** As the app takes it: null lets fitkit choose, and two empty ends are the whole log. */
export function windowOf({ window: { start, end, unit, whole } }) {
  const ends = [start, end].map((text) => withUnit(text, unit));
  return unit && (whole || ends.some(Boolean)) ? ends : null;
}

export function windowPanel(log, { moved, zoomed }) {
  const own = log.window;
  let [axis, chosen, isZoomed] = [null, null, false];
  const fault = faultSlot(`logs.${log.id}.window`, `start-${log.id}`);
  const units = [el("span"), el("span")];
  const boxes = ["start", "end"].map((key) =>
    el("input", {
      id: `${key}-${log.id}`,
      "aria-describedby": fault.id,
      oninput: (event) => set({ ...chosenEnds(), [key]: event.target.value, whole: false }),
    }),
  );
  const status = el("p", { class: "hint" });
  const zoom = button("", () => zoomed(isZoomed ? null : span()));
  const node = el(
    "div",
    {},
    el(
      "div",
      { class: "buttons window" },
      ["Window start", "Window end"].map((label, i) => el("label", {}, el("span", {}, label, units[i]), boxes[i])),
      button("Whole log", () => set({ start: "", end: "", whole: true })),
      button("Automatic", () => set({ start: "", end: "", whole: false })),
      zoom,
    ),
    status, fault,
  );

  function set(keys) {
    Object.assign(own, keys);
    setFault(fault, "");
    update();
    changed();
  }

  /** Typing one end keeps the other where fitkit put it. */
  function chosenEnds() {
    if (windowOf(log) || !chosen) return {};
    const isEnd = (i) => Math.abs(span()[i] - axis.ends[i]) < 1e-9 * (axis.ends[1] - axis.ends[0]);
    const [start, end] = chosen.map((seconds, i) => (isEnd(i) ? "" : `${seconds} s`));
    return { start, end };
  }

  function place(text, otherwise) {
    const [, number, unit] = withUnit(text, own.unit).replace(",", ".").match(/^(.*?)\s*([a-z]*)$/s);
    const value = (parseFloat(number) * SECONDS[unit]) / SECONDS[own.unit];
    return Number.isFinite(value) ? value : otherwise;
  }

  /** In the plot's unit; null for all of it. */
  function span() {
    if (!axis?.timed || own.whole) return null;
    if (!windowOf(log)) return chosen?.map((seconds) => seconds / SECONDS[own.unit]) ?? null;
    const ends = [place(own.start, axis.ends[0]), place(own.end, axis.ends[1])];
    return ends[0] < ends[1] ? ends : null;
  }

  function update() {
    const [automatic, ends] = [!windowOf(log), span() ?? axis.ends];
    boxes.forEach((box, i) => {
      if (box.value !== [own.start, own.end][i]) box.value = [own.start, own.end][i];
      box.placeholder = Number(ends[i].toPrecision(5));
      units[i].textContent = `, ${axis.unit}`;
    });
    zoom.textContent = isZoomed ? "Zoom out" : "Zoom in";
    zoom.hidden = !(isZoomed || span());
    const white = automatic ? "fitkit chose the white part." : "The white part is used.";
    const part = span() ? white : "The whole log is used.";
    say(status, `${part} Drag across the plot, or type the two ends, to choose another part.`);
    moved();
  }

  return {
    node,
    span,
    show(newAxis, zoomedIn) {
      [axis, isZoomed] = [newAxis, zoomedIn];
      if (own.unit && own.unit !== axis.unit) { // what was typed keeps its meaning
        for (const key of ["start", "end"]) own[key] = withUnit(own[key], own.unit);
      }
      own.unit = axis.timed ? axis.unit : null;
      node.hidden = !axis.timed;
      update();
    },
    showChosen(seconds) {
      chosen = seconds?.every(Number.isFinite) ? seconds : null;
      if (axis) update();
    },
    dragged(from, to, width) {
      const step = 10 ** Math.floor(Math.log10(width / 300));
      const rounded = (value) => String(Number((Math.round(value / step) * step).toPrecision(12)));
      const start = from < axis.ends[0] + step ? "" : rounded(from);
      const end = to > axis.ends[1] - step ? "" : rounded(to);
      set({ start, end, whole: !(start || end) });
    },
  };
}
