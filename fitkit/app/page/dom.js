// Making elements. Text always goes in as text, never as markup.

export const byId = (id) => document.getElementById(id);

/** `onclick` and the like are listeners, and all other keys are attributes. False and null are left out. */
export function el(tag, attributes = {}, ...children) {
  const node = tag.startsWith("svg:")
    ? document.createElementNS("http://www.w3.org/2000/svg", tag.slice(4))
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...present(children));
  return node;
}

const present = (children) => children.flat(2).filter(Boolean);

export const button = (label, onclick, more = {}) => el("button", { type: "button", onclick, ...more }, label);

/** Each option is a value and its label. A value that is not among them is kept as one more. */
export function select(options, value, attributes) {
  const all = options.some(([own]) => own === value) ? options : [...options, [value, value]];
  const option = ([own, label]) => el("option", { value: own, selected: own === value }, label);
  return el("select", attributes, all.map(option));
}

export function checkbox(label, checked, changed, attributes = {}) {
  const box = el("input", { type: "checkbox", checked, onchange: () => changed(box.checked), ...attributes });
  return el("label", { class: "check" }, box, label);
}

/** Replace what a node holds. The focus and the caret stay on the control with the same id. */
export function refill(node, ...children) {
  const { id, selectionStart, selectionEnd } = node.contains(document.activeElement) ? document.activeElement : {};
  node.replaceChildren(...present(children));
  const again = id && byId(id);
  if (again) again.focus({ preventScroll: true });
  if (again && selectionStart != null) again.setSelectionRange?.(selectionStart, selectionEnd);
}

/** A live region is read out whenever it is written to, so the same words are not written twice. */
export function say(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export const listing = (names) => new Intl.ListFormat("en-GB").format(names);
export const isBare = (text) => !/[^\d\s.,+\-−eE±]/.test(text);
