// Adding logs, by dropping or choosing them or by picking an example, and removing them.

import { button, byId, say } from "../dom.js";
import { setFault } from "../faults.js";
import { ask } from "../server.js";
import { changed, inTurn, known, on, readable, state } from "../state.js";
import { addCard } from "./card.js";

export function startAdding() {
  const [input, drop] = [byId("files"), byId("drop")];
  const take = (files) => inTurn(() => addFiles(files));
  input.addEventListener("change", () => {
    take([...input.files]);
    input.value = "";
  });
  if (input.files.length) input.dispatchEvent(new Event("change")); // chosen while the page was loading
  // A file that misses the box would otherwise replace the page.
  for (const name of ["dragover", "dragleave", "drop"]) {
    addEventListener(name, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      drop.classList.toggle("over", name === "dragover");
      if (name === "drop") take([...event.dataTransfer.files]);
    });
  }
  on("logs", () => {
    byId("examples").hidden = readable().some((log) => log.example == null);
    byId("form").hidden = !readable().length;
  });
}

export async function restoreLogs() {
  const pick = (number) => () => inTurn(() => addExample(number));
  byId("examples").append(...known.examples.map((example, number) => button(example.title, pick(number))));
  for (const log of state.logs) await addCard(log, remove);
  await changed("logs");
}

async function addFiles(files) {
  const [most, refusals, before] = [Number(byId("files").dataset.most), [], [...state.logs]];
  for (const file of files) {
    say(byId("logs-status"), `Reading ${file.name}…`);
    if (file.size > most) {
      refusals.push(`${file.name} is larger than the page's limit of ${most / 1e6} MB. Use the command line for it.`);
    } else if (!(await file.slice(0, 1).arrayBuffer().catch(() => null))) {
      refusals.push(`${file.name} cannot be opened. If it is a folder, drop the files that are in it.`);
    } else {
      const name = freeName(file.name);
      const answer = await ask("POST", "logs", file, { name });
      if (answer.faults) refusals.push(answer.faults[0].message);
      else await add(answer, { renamed: name !== file.name });
    }
  }
  setFault(byId("files-fault"), refusals.join(" "));
  if (readable().some((log) => log.example == null)) await dropExamples();
  await announce(before);
}

async function addExample(number) {
  const answer = await ask("POST", `examples/${number}`);
  if (answer.faults) return;
  await dropExamples();
  const before = [...state.logs];
  await add(answer, { example: number });
  await announce(before);
}

async function announce(before) {
  const count = readable().filter((log) => !before.includes(log)).length;
  await changed("logs");
  say(byId("logs-status"), count ? `${count} ${count > 1 ? "logs were" : "log was"} read.` : "");
}

/** A study knows its logs by their names, so a second log of one name gets a number. */
function freeName(name) {
  let free = name;
  for (let number = 2; readable().some((log) => log.name === free); number++) {
    free = name.replace(/(\.[^.]*)?$/, `-${number}$1`);
  }
  return free;
}

async function add({ id, name }, more) {
  const unreadable = state.logs.find((log) => log.name === name && !known.previews.has(log.id));
  if (unreadable) await forget(unreadable); // this is its mended copy
  const log = { id, name, held_back: false, read: {}, units: {}, window: { start: "", end: "" }, shown: null, ...more };
  state.logs.push(log);
  await addCard(log, remove);
}

async function dropExamples() {
  for (const log of state.logs.filter((own) => own.example != null)) {
    await forget(log);
    state.picked = false;
  }
}

async function forget(log) {
  state.logs = state.logs.filter((own) => own !== log);
  known.previews.delete(log.id);
  Plotly.purge(byId(`plot-${log.id}`));
  byId(`log-${log.id}`).remove();
  await ask("DELETE", `logs/${log.id}`);
}

function remove(log) {
  inTurn(async () => {
    if (!state.logs.includes(log)) return;
    await forget(log);
    state.picked &&= state.logs.length > 0;
    say(byId("logs-status"), `${log.name} was removed.`);
    byId("files").focus();
    await changed("logs");
  });
}
