// Which channels the model is compared with, and how deep each sensor lies.

import { button, byId, el, refill, select } from "../dom.js";
import { faultSlot, setFault } from "../faults.js";
import { changed, channelsOf, currentModel, formOf, on, readable, state } from "../state.js";
import { exampleNote } from "./example-note.js";

export function startSensors() {
  on("model", render);
  byId("add-sensor").addEventListener("click", () => {
    const { sensors } = formOf(state.model);
    sensors.push({ column: channelsOf(readable()).find((name) => !sensors.some((own) => own.column === name)) ?? "" });
    edited();
    render();
    byId(`sensor-${sensors.length}`).focus();
  });
}

function edited() {
  formOf(state.model).sensorsEdited = true;
  setFault(byId("sensors-fault"), "");
  changed();
}

function render() {
  const depths = currentModel()?.depths;
  const words = el("datalist", { id: "depths" }, (depths ?? []).map((value) => el("option", { value })));
  refill(byId("sensors"), formOf(state.model).sensors.map((sensor, i) => row(sensor, i + 1, depths)), words);
}

function row(sensor, number, depths) {
  const id = `sensor-${number}`;
  const fault = faultSlot(`sensors.${number}`, depths ? `${id}-depth` : id);
  const example = exampleNote(sensor, `${id}-depth`, `the depth of sensor ${number}`, edited);
  const setting = (key) => (event) => {
    sensor[key] = event.target.value;
    if (key === "depth") example.settle();
    setFault(fault, "");
    edited();
  };
  const remove = () => {
    formOf(state.model).sensors.splice(number - 1, 1);
    edited();
    render();
    byId("add-sensor").focus();
  };
  const names = channelsOf(readable()).map((name) => [name, name]);
  const depth = {
    id: `${id}-depth`,
    class: "depth",
    "aria-label": `Depth of sensor ${number}`,
    "aria-describedby": `${id}-depth-example ${fault.id}`,
    placeholder: "depth, in mm",
    list: "depths",
  };
  return el(
    "div",
    { class: "row" },
    el("div", {}, el("label", { for: id }, `Sensor ${number}`)),
    el(
      "div",
      { class: "controls" },
      select(names, sensor.column, { id, class: "value", onchange: setting("column") }),
      depths && el("input", { ...depth, value: sensor.depth, oninput: setting("depth") }),
      button("Remove", remove, { "aria-label": `Remove sensor ${number}` }),
    ),
    example.node, fault,
  );
}
