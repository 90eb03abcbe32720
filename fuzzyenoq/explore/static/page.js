// The text of the study is the page's only state. A control asks the server to edit that text.
// The server then gives three answers: the edit, a quick optimum, and the full results.
import { $, all, call, pause, save } from "./common.js";
import { showControls, watchControls } from "./controls.js";
import { History } from "./history.js";
import { markStale, watchJobs } from "./jobs.js";

const TYPING_PAUSE_MS = 400;
// The full results wait until a slider rests. A drag waits this long at most for a quick optimum.
const REST_MS = 200;
const PATIENCE_MS = 400;
const box = $("#text");
const history = new History(document.body.dataset.name, box.defaultValue);
// It lasts through a reload, so that the new page can cancel the work of the old one.
const tab = (window.name ||= crypto.randomUUID());
// The number of the newest edit, and what has been asked for since it went out.
let newest = 0;
let wanted = null;
let editing = false;
let typing = null;

function showVersion() {
  const { text } = history.now;
  if (box.value !== text) box.value = text;
  $("#printed-text").textContent = text;
  $("#undo").disabled = !history.past.length;
  $("#redo").disabled = !history.future.length;
  markStale(text);
}

function show({ panels = {}, error, offers = {} }) {
  $("#error").textContent = error ?? "";
  $("#error").hidden = $("#answers .stale").hidden = !error;
  $("#offers").replaceChildren(...Object.entries(offers).map(offerButton));
  for (const [id, html] of Object.entries(panels)) if (id !== "controls") $(`#${id}`).innerHTML = html;
}

function offerButton([label, text]) {
  const button = document.createElement("button");
  button.textContent = label;
  button.onclick = () => {
    load(() => history.change({ text }));
    box.focus({ preventScroll: true });
  };
  return button;
}

function ask(step, number, changes = {}) {
  const { text, start } = history.now;
  return call("POST", `answers/${step}`, { text, start, changes, tab, number });
}

function setBusy(state) {
  $("#busy").hidden = !state;
  $("#results").ariaBusy = state;
}

// Only one edit is out at a time, so a drag solves its latest position and no others.
async function update(changes = {}, { rebuild = false, gesture = null } = {}) {
  wanted ??= { changes: {}, rebuild: false };
  Object.assign(wanted, { rebuild: wanted.rebuild || rebuild, gesture });
  for (const [section, values] of Object.entries(changes)) {
    Object.assign((wanted.changes[section] ??= {}), values);
  }
  setBusy(true);
  if (editing) return;
  editing = true;
  let needsControls = false;
  while (wanted) {
    const [request, sent] = [wanted, history.now];
    wanted = null;
    const number = (newest = Math.max(newest + 1, Date.now()));
    const answer = await ask("edit", number, request.changes);
    needsControls ||= request.rebuild;
    // What the user typed in the meantime wins, and has an update of its own to come.
    if (history.now !== sent) continue;
    if (answer.text !== undefined) history.change({ text: answer.text }, request.gesture);
    if (answer.panels) {
      showControls(answer.panels.controls, needsControls && !wanted);
      document.title = $("h1").textContent = answer.title || history.now.name;
    }
    showVersion();
    show(answer);
    if (answer.error) setBusy(Boolean(wanted));
    else await Promise.race([solve(number), pause(PATIENCE_MS)]);
  }
  editing = false;
}

// It ends with the quick optimum. The full results follow, unless a newer edit comes first.
async function solve(number) {
  const version = history.now;
  const isCurrent = () => number === newest && version === history.now && !wanted;
  const quick = await ask("optimum", number);
  if (number === newest && quick.panels) show(quick);
  pause(REST_MS).then(async () => {
    const full = isCurrent() && (await ask("results", number));
    if (!isCurrent()) return;
    show(full);
    setBusy(false);
  });
}

async function editsDone() {
  while (editing) await pause(20);
}

function showGallery(shown) {
  $("#gallery").hidden = !shown;
  $("#starters").ariaExpanded = shown;
}

// Shows the version that `move` leads to.
async function load(move) {
  await editsDone();
  clearTimeout(typing);
  typing = null;
  move();
  const isEmpty = !history.now.text && !history.now.name;
  showGallery(isEmpty);
  $("main").hidden = isEmpty;
  showVersion();
  if (!isEmpty) update({}, { rebuild: true });
}

let burst = {};
box.addEventListener("input", () => {
  if (typing === null) burst = {};
  history.change({ text: box.value }, burst);
  showVersion();
  setBusy(true);
  clearTimeout(typing);
  typing = setTimeout(() => {
    typing = null;
    update({}, { rebuild: true });
  }, TYPING_PAUSE_MS);
});

$("#undo").onclick = () => load(() => history.undo());
$("#redo").onclick = () => load(() => history.redo());
$("#reset").onclick = () => load(() => history.change({ text: history.now.start }));
$("#starters").onclick = () => showGallery($("#gallery").hidden || $("main").hidden);
$("#download").onclick = async () => {
  await editsDone();
  save(history.now.text, `${history.now.name}-changed.toml`);
};

document.addEventListener("keydown", (event) => {
  const key = (event.ctrlKey || event.metaKey) && event.key.toLowerCase();
  if (key !== "z" && key !== "y") return;
  event.preventDefault();
  $(key === "y" || event.shiftKey ? "#redo" : "#undo").click();
});

for (const button of all("#gallery button")) {
  button.onclick = async () => {
    const name = button.dataset.starter;
    const { text, error } = await call("GET", `starters/${name}`);
    if (error) return void ($("#gallery h2").textContent = error);
    await load(() => history.change({ text, start: text, name }));
    box.focus();
    box.setSelectionRange(0, 0);
    box.scrollTop = 0;
  };
}

watchControls(update, editsDone);
watchJobs(history, editsDone);
load(() => {});
