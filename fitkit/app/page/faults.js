// Messages beside the fields that they are about.

import { byId, el } from "./dom.js";

export const faultSlot = (field, control, id = `${control}-fault`) =>
  el("p", { id, class: "fault", role: "alert", "data-field": field, "data-control": control });

const plain = (field) => `${field.replace(/[\W_]+/g, ".")}.`;

/** The field's own place; or that of what holds it, or of the first thing in it; or else the fit's. */
function slotFor(field) {
  const slots = [...document.querySelectorAll("[data-field]:not([data-field=''])")];
  const [wanted, own] = [plain(field), (slot) => plain(slot.dataset.field)];
  return (
    slots.find((slot) => own(slot) === wanted) ??
    slots.find((slot) => wanted.startsWith(own(slot)) || own(slot).startsWith(wanted)) ??
    byId("fit-fault")
  );
}

export function setFault(slot, message) {
  slot.textContent = message;
  const control = byId(slot.dataset.control);
  if (control && !control.matches("button")) control.ariaInvalid = message ? "true" : null;
}

/** Show these in place of those of the last fit, and go to the first. */
export function showFaults(faults) {
  for (const slot of document.querySelectorAll("[data-field]")) setFault(slot, "");
  const slots = faults.map(({ field, message }) => {
    const slot = slotFor(field);
    setFault(slot, `${slot.textContent} ${message}`.trim());
    for (let fold = slot.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
    return slot;
  });
  const first = [...document.querySelectorAll("[data-field]")].find((slot) => slots.includes(slot));
  byId(first?.dataset.control)?.focus({ preventScroll: true });
  first?.scrollIntoView({ block: "center" });
}
