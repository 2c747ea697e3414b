// One log on the page: its name, its plot, its window, and how it was read.

import { button, byId, checkbox, el, refill, say } from "../dom.js";
import { faultSlot, setFault } from "../faults.js";
import { ask } from "../server.js";
import { changed, inTurn, known, state } from "../state.js";
import { colourOf, draw, shade } from "./plot.js";
import { readingOf, readingPanel } from "./reading.js";
import { windowPanel } from "./window.js";

const OPEN_PLOTS = 2;
/** By a log's id, a function that shows the window that fitkit would choose for it. */
export const showChosenWindow = new Map();

export async function addCard(log, remove) {
  const [facts, note] = [el("span", { class: "hint" }), el("p", { class: "hint" })];
  const [legend, warnings] = [el("div", { class: "legend" }), el("ul", { class: "caution" })];
  const plot = el("div", { id: `plot-${log.id}`, class: "plot", role: "img", "aria-label": `Plot of ${log.name}` });
  const unreadable = el("p", { class: "fault", role: "alert" });
  const held = faultSlot(`logs.${log.id}.held_back`, `held-${log.id}`);
  let span = null;
  const window = windowPanel(log, {
    moved: () => shade(plot, window.span()),
    zoomed: (wanted) => inTurn(() => load((span = wanted))),
  });
  const reading = readingPanel(log, {
    reread: () => inTurn(() => load((span = null)).then(() => changed("logs"))),
    redraw: () => inTurn(load),
  });
  const fold = el(
    "details",
    { open: state.logs.indexOf(log) < OPEN_PLOTS, ontoggle: () => inTurn(paint) },
    el("summary", {}, "Plot and window"),
    legend, plot, note, window.node,
  );
  const holdBack = (checked) => {
    log.held_back = checked;
    setFault(held, "");
    changed();
  };

  async function load() {
    if (!state.logs.includes(log)) return;
    const preview = await ask("POST", `logs/${log.id}`, { read: readingOf(log), shown: log.shown, span });
    const fault = preview.faults?.[0].message;
    if (fault) known.previews.delete(log.id);
    else known.previews.set(log.id, preview);
    say(unreadable, fault ? `${fault} This file is left out until it can be read.` : "");
    fold.hidden = Boolean(fault);
    reading.show(preview, fault);
    refill(warnings, (preview.warnings ?? []).map((text) => el("li", {}, text)));
    say(facts, fault ? "" : factsOf(preview));
    if (fault) return;
    if (log.shown?.length && !preview.curves.length) return load((log.shown = null)); // the channels' names changed
    window.show(preview.axis, Boolean(span));
    refill(legend, preview.curves.map((curve, i) => el("span", {}, swatch(i), curve.name)));
    say(note, noteOn(preview));
    await paint();
  }

  async function paint() {
    const preview = known.previews.get(log.id);
    if (preview && fold.open) await draw(plot, preview, span, window).then(() => shade(plot, window.span()));
  }

  showChosenWindow.set(log.id, window.showChosen);
  byId("logs").append(
    el(
      "article",
      { id: `log-${log.id}`, class: "log", "aria-labelledby": `name-${log.id}` },
      el(
        "div",
        { class: "log-head" },
        el("div", {}, el("h3", { id: `name-${log.id}` }, log.name), facts),
        checkbox("Held back: predict it, do not fit to it", log.held_back, holdBack, { id: `held-${log.id}` }),
        button("Remove", () => remove(log), { "aria-label": `Remove ${log.name}` }),
      ),
      log.renamed && el("p", { class: "hint" }, "Another log has this file's name, so it was given a number."),
      unreadable, faultSlot(`logs.${log.id}`, null, null), held, warnings, fold, reading.node,
    ),
  );
  await load();
}

function swatch(number) {
  const { colour, dashes } = colourOf(number);
  const line = el("svg:path", { d: "M0 4H24", stroke: colour, "stroke-width": 2.5, "stroke-dasharray": dashes });
  return el("svg:svg", { viewBox: "0 0 24 8", "aria-hidden": "true" }, line);
}

function factsOf({ rows, axis, channels, synthetic }) {
  const length = axis.timed ? ` over ${Number((axis.ends[1] - axis.ends[0]).toPrecision(3))} ${axis.unit}` : "";
  const count = `${channels.length} channel${channels.length === 1 ? "" : "s"}`;
  return `${synthetic ? "Synthetic data, not measured: " : ""}${rows} rows of ${count}${length}`;
}

function noteOn({ curves, channels, thinned }) {
  const some = `${curves.length} of ${channels.length} channels are drawn. Tick others under “How the file was read”.`;
  const thin = "The plot keeps the highest and lowest reading of each short stretch. The fit uses every row.";
  const bare = "A channel with no unit is taken as °C, or else as SI. Give its unit under “How the file was read”.";
  return [curves.length < channels.length && some, curves.some((own) => !own.unit) && bare, thinned && thin]
    .filter(Boolean).join(" ");
}
