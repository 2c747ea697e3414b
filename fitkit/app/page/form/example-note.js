// A suggested value that only the user can know is marked until it is replaced or confirmed.

import { button, byId, el } from "../dom.js";

export function exampleNote(entry, control, label, confirmed) {
  const settle = () => {
    entry.example = false;
    if (node) node.remove();
  };
  const confirm = () => {
    settle();
    byId(control)?.focus();
    confirmed();
  };
  const text = el("span", { id: `${control}-example` }, "Only an example. Put in your own, or ");
  const node = entry.example && el("p", { class: "example" }, text, button("keep it", confirm, { title: label }), ".");
  return { node, settle };
}
