// Starting a fit, following it, cancelling it, and showing its result.

import { button, byId, el, listing, refill, say } from "./dom.js";
import { showFaults } from "./faults.js";
import { answers } from "./form/answers.js";
import { address, ask } from "./server.js";
import { inTurn, on, readable, state } from "./state.js";

const PAUSE = 200;
let [running, shown] = [null, null];

export function startFit() {
  byId("form").addEventListener("submit", (event) => {
    event.preventDefault();
    inTurn(begin);
  });
  byId("cancel").addEventListener("click", () => running && ask("DELETE", `fits/${running.id}`));
  on("answers", markStale);
  if (state.fit) follow(state.fit);
}

async function begin() {
  if (running) return;
  const asked = answers();
  showFaults([]);
  const { id, faults } = await ask("POST", "fits", asked);
  if (faults) return failed(faults);
  const logs = readable().filter((log) => log.example != null || log.renamed).map(({ id, name }) => ({ id, name }));
  state.fit = { id, logs, asked: JSON.stringify(asked), started: Date.now() };
  follow(state.fit);
}

function failed(faults) {
  say(byId("fit-status"), "Nothing was fitted. A message marks what to change, and all that you typed is kept.");
  showFaults(faults);
}

function setRunning(fit) {
  running = fit;
  if (!fit && document.activeElement === byId("cancel")) byId("fit").focus();
  byId("fit").ariaDisabled = fit ? "true" : null; // unlike `disabled`, this keeps the focus
  for (const id of ["cancel", "progress", "elapsed"]) byId(id).hidden = !fit;
  if (fit) byId("result").hidden = true;
}

async function follow(fit) {
  setRunning(fit);
  let status;
  while ((status = await ask("GET", `fits/${fit.id}`)).state === "running") {
    if (status.total) byId("progress").value = status.done / status.total;
    else byId("progress").removeAttribute("value");
    say(byId("fit-status"), `${status.doing}… ${status.note ?? ""}`);
    say(byId("elapsed"), `${Math.round((Date.now() - fit.started) / 1000)} s`);
    await new Promise((resume) => setTimeout(resume, PAUSE));
  }
  setRunning(null);
  if (status.state === "done") return showResult(fit, status);
  state.fit = shown;
  byId("result").hidden = !shown;
  if (status.faults) failed(status.faults);
  else say(byId("fit-status"), "The fit was cancelled.");
}

function markStale() {
  byId("stale").hidden = !shown || shown.asked === JSON.stringify(answers());
}

function showResult(fit, { headline, command }) {
  const link = (label, path, name) =>
    el("a", { class: "button", href: address(path, { download: 1 }), download: name }, label);
  const product = (label, name) => link(label, `fits/${fit.id}/${name}`, name);
  const report = address(`fits/${fit.id}/report.html`);
  const copy = async () => {
    getSelection().selectAllChildren(byId("command"));
    const copied = await navigator.clipboard.writeText(command).then(() => true, () => false);
    say(byId("fit-status"), copied ? "The command was copied." : "The command is selected. Copy it with Ctrl-C.");
  };
  shown = fit;
  say(byId("fit-status"), `Done. ${headline}`);
  refill(
    byId("downloads"),
    product("Download the report", "report.html"),
    product("Download the study file", "study.toml"),
    product("Download the numbers (JSON)", "result.json"),
    el("a", { href: report, target: "_blank", rel: "noopener" }, "Open in a new tab"),
  );
  refill(byId("report"), el("iframe", { title: "Report", sandbox: "allow-scripts", src: report }));
  const needed = ["your logs", ...(command.endsWith(" study.toml") ? ["the study file"] : [])];
  say(byId("repeat"), `In a folder that holds ${listing(needed)}, this command gives the same numbers.`);
  say(byId("command"), command);
  refill(
    byId("command-buttons"),
    button("Copy the command", copy),
    product("Download the command", "command.txt"),
    fit.logs.map(({ id, name }) => link(`Download the log ${name}`, `logs/${id}`, name)),
  );
  byId("result").hidden = false;
  markStale();
  if (document.activeElement === byId("fit")) byId("step-fit").scrollIntoView({ behavior: "instant" });
}
