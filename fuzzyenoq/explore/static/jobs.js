// The long analyses and the reports, which the server runs in processes of their own.
import { $, all, call, pause, save } from "./common.js";

const POLL_MS = 250;
const ENDINGS = { report: "-report.html", latex: "-report.zip", word: "-report.docx" };
// For each analysis that is shown, the text that it was run on.
const ranOn = new Map();

export function markStale(text) {
  for (const [section, old] of ranOn) $(".stale", section).hidden = old === text;
}

async function run(section, button, history, editsDone) {
  const [cancel, bar, step] = [".cancel", "progress", ".step"].map((each) => $(each, section));
  const setRunning = (running) => {
    const hadFocus = section.contains(document.activeElement);
    for (const each of all(".run", section)) each.hidden = running;
    cancel.hidden = bar.hidden = !running;
    if (hadFocus) (running ? cancel : button).focus({ preventScroll: true });
  };
  let cancelled = false;
  cancel.onclick = () => (cancelled = true);
  setRunning(true);
  await editsDone();
  const [{ text, name }, { kind }] = [history.now, button.dataset];
  const { key, error } = await call("POST", `jobs/${kind}`, { text });
  let status = error ? { error } : { state: "running", step: "Starting" };
  while (status.state === "running") {
    step.textContent = status.step;
    status.share ? (bar.value = status.share) : bar.removeAttribute("value");
    await pause(POLL_MS);
    status = await call(cancelled ? "DELETE" : "GET", `jobs/${key}`);
  }
  setRunning(false);
  step.textContent = status.error ?? (status.state === "cancelled" ? "Cancelled." : "");
  if (status.state !== "done") return;
  if (status.html) $(".output", section).innerHTML = status.html;
  else save(Uint8Array.from(atob(status.file), (x) => x.charCodeAt(0)), name + ENDINGS[kind]);
  ranOn.set(section, text);
  markStale(history.now.text);
}

export function watchJobs(history, editsDone) {
  for (const button of all(".job .run")) {
    button.onclick = () => run(button.closest(".job"), button, history, editsDone);
  }
}
