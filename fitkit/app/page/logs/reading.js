// How a file was read, and the options that correct it.

import { checkbox, el, refill, select } from "../dom.js";

const same = (...values) => values.map((value) => [value, value]);
/** Each is a reader's option, its label, and either its choices or an example. */
const OPTIONS = [
  ["unit", "Unit of the readings", "such as degF"],
  ["time", "Time column", "its name"],
  ["time_unit", "Unit of the time", same("ms", "s", "min", "h", "d")],
  ["interval", "Time between rows", "such as 10 s"],
  ["date_order", "Date order", [["dmy", "day, month, year"], ["mdy", "month, day, year"], ["ymd", "year, month, day"]]],
  ["decimal", "Decimal mark", same("point", "comma")],
  ["delimiter", "Delimiter", same("comma", "semicolon", "tab", "space", "bar")],
  ["sheet", "Sheet", "its name"],
  ["header_row", "Header row", "0 for none"],
  ["rows", "Rows to read", "such as 10:250"],
  ["encoding", "Encoding", "such as cp1251"],
  ["missing", "Code for no reading", "such as -99"],
  ["thermocouple", "Thermocouple, for voltages", same(..."BEJKNRST")],
  ["cold_junction", "Cold junction", "such as 21 degC"],
];
const SWITCHES = [
  ["keep_clock", "Keep the clock: do not mend midnight or summer time"],
  ["keep_layout", "Keep the layout: take rows and columns as they stand"],
  ["keep_codes", "Keep codes such as -9999 as readings"],
];

/** The options as the command line has them. */
export function readingOf({ read: { unit, missing, ...others }, units }) {
  const own = Object.entries(units).filter(([, text]) => text).map(([name, text]) => `${name}=${text}`);
  return { ...others, unit: [unit, ...own].filter(Boolean), missing: [missing].filter(Boolean) };
}

export function readingPanel(log, { reread, redraw }) {
  const [decisions, channels, columns] = [el("dl"), el("tbody"), el("datalist", { id: `columns-${log.id}` })];
  const fault = el("p", { class: "fault" });
  const set = (table, key, value) => {
    table[key] = value;
    reread();
  };
  const option = ([key, label, kind]) => {
    const attributes = { id: `${key}-${log.id}`, onchange: (event) => set(log.read, key, event.target.value.trim()) };
    const control = Array.isArray(kind)
      ? select([["", "automatic"], ...kind], log.read[key] ?? "", attributes)
      : el("input", { ...attributes, value: log.read[key], placeholder: kind, list: key === "time" && columns.id });
    return el("div", {}, el("label", { for: attributes.id }, label), control);
  };
  const headings = ["Channel", "Unit", "First", "Last", "Missing"].map((text) => el("th", { scope: "col" }, text));
  const table = el("div", { class: "channels" }, el("table", {}, el("thead", {}, el("tr", {}, headings)), channels));
  const node = el(
    "details",
    {},
    el("summary", {}, "How the file was read"),
    decisions, table,
    el("h4", {}, "Correct it"),
    el("div", { class: "options" }, OPTIONS.map(option), columns),
    SWITCHES.map(([key, label]) => checkbox(label, log.read[key], (checked) => set(log.read, key, checked))),
    fault,
  );

  function unitBox(name, unit, number) {
    const onchange = (event) => set(log.units, name, event.target.value.trim());
    const attributes = { id: `unit-${number}-${log.id}`, "aria-label": `Unit of the channel ${name}`, onchange };
    return el("input", { ...attributes, value: log.units[name], placeholder: unit || "none" });
  }

  function row({ name, unit, first, last, missing }, number, shown) {
    const show = (checked) => {
      log.shown = [...(log.shown ?? shown).filter((own) => own !== name), ...(checked ? [name] : [])];
      redraw();
    };
    const box = checkbox(name, shown.includes(name), show, { id: `show-${number}-${log.id}`, title: "Draw it" });
    const ends = [first, last].map((value) => (value == null ? "–" : String(Number(value.toPrecision(6)))));
    const cells = [unitBox(name, unit, number), ...ends, String(missing)].map((cell) => el("td", {}, cell));
    return el("tr", {}, el("th", { scope: "row" }, box), cells);
  }

  return {
    node,
    /** After a fault the last channels stay, so that a wrong unit among them can be put right. */
    show(preview, message) {
      fault.textContent = node.open ? (message ?? "") : "";
      if (!message) {
        refill(decisions, preview.decisions.map(([what, taken]) => [el("dt", {}, what), el("dd", {}, taken)]));
        refill(columns, preview.columns.map((name) => el("option", { value: name })));
      }
      const shown = preview.curves?.map((curve) => curve.name) ?? [];
      const rows = preview.channels ?? Object.keys(log.units).map((name) => ({ name, missing: "–" }));
      if (!message || !channels.rows.length) refill(channels, rows.map((own, number) => row(own, number, shown)));
      table.hidden = !channels.rows.length;
    },
  };
}
