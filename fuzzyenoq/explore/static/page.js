// The text of the study is the page's only state. A control asks the server to edit that text,
// and the server answers with the new text and the HTML of each panel.

const $ = (selector, parent = document) => parent.querySelector(selector);
const all = (selector, parent = document) => [...parent.querySelectorAll(selector)];
const text = $("#text");
const TYPING_PAUSE_MS = 400;
const POLL_MS = 250;

// What has been asked for since the last request went out.
let wanted = null;
let busy = false;
// For each analysis that is shown, the text that it was run on.
const ranOn = new Map();

async function call(method, address, body) {
  try {
    return await (await fetch(address, { method, body: body && JSON.stringify(body) })).json();
  } catch {
    return { error: "The server does not answer. Download the study, and run explore again." };
  }
}

// Only one request is out at a time, so a drag solves its latest position and no others.
async function update(changes = {}, { rebuild = false } = {}) {
  wanted ??= { changes: {}, rebuild: false };
  wanted.rebuild ||= rebuild;
  for (const [section, values] of Object.entries(changes)) {
    Object.assign((wanted.changes[section] ??= {}), values);
  }
  if (busy) return;
  setBusy(true);
  let needsControls = false;
  while (wanted) {
    const [request, sent] = [wanted, text.value];
    wanted = null;
    const answer = await call("POST", "update", { text: sent, changes: request.changes });
    // What the user typed in the meantime wins, and has an update of its own to come.
    if (text.value !== sent) continue;
    if (answer.text !== undefined && answer.text !== sent) text.value = answer.text;
    needsControls ||= request.rebuild;
    show(answer, needsControls && !wanted);
  }
  setBusy(false);
}

function setBusy(state) {
  busy = state;
  $("#busy").hidden = !state;
  markStale();
}

function show({ panels, error }, withControls) {
  for (const box of all("pre.error")) {
    box.textContent = error ?? "";
    box.hidden = !error;
  }
  $("#answers .stale").hidden = !error;
  for (const [id, html] of Object.entries(panels ?? {})) {
    // A slider that is being dragged must stay in place.
    if (id !== "controls" || withControls) $(`#${id}`).innerHTML = html;
  }
}

function markStale() {
  for (const [section, old] of ranOn) $(".stale", section).hidden = old === text.value && !busy;
}

function moved(input) {
  const fieldset = input.closest("fieldset");
  const knobs = all(".knob", fieldset);
  const place = knobs.indexOf(input.closest(".knob"));
  const shape = fieldset.dataset.shape;
  const rounds = input.type === "range" && input.step === "any";
  const value = rounds ? Number(input.valueAsNumber.toPrecision(4)) : input.valueAsNumber;
  if (!Number.isFinite(value)) return;
  const values = knobs.map((knob, index) => {
    const [slider, box] = all("input", knob);
    // The points of a fuzzy number push each other along, so that they stay in order.
    const pushed = !shape && (index - place) * (box.valueAsNumber - value) < 0;
    const own = index === place || pushed ? value : box.valueAsNumber;
    slider.min = Math.min(slider.min, own);
    slider.max = Math.max(slider.max, own);
    for (const each of [slider, box]) if (each !== input) each.value = own;
    return own;
  });
  const named = Object.fromEntries(knobs.map((knob, index) => [knob.dataset.knob, values[index]]));
  const written = shape ? { shape, ...named } : values.length > 1 ? values : values[0];
  update({ parameters: { [fieldset.dataset.name]: written } });
  // The server's suggestion for the fuzzy switch was for the old value.
  fieldset.dataset.moved = "true";
}

async function toggled(box) {
  const { name, moved: wasMoved } = box.closest("fieldset").dataset;
  if (wasMoved) {
    await settled();
    await update({}, { rebuild: true });
  }
  const fieldset = all("fieldset").find((each) => each.dataset.name === name);
  update({ parameters: { [name]: JSON.parse(fieldset.dataset.toggled) } }, { rebuild: true });
}

const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

async function settled() {
  while (busy) await pause(30);
}

function save(content, suffix, type) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([content], { type }));
  link.download = document.body.dataset.name + suffix;
  link.click();
}

async function run(section) {
  const [button, cancel] = all("button", section);
  const [bar, step] = [$("progress", section), $(".step", section)];
  const setRunning = (running) => {
    button.hidden = running;
    cancel.hidden = bar.hidden = !running;
  };
  let cancelled = false;
  cancel.onclick = () => (cancelled = true);
  setRunning(true);
  await settled();
  const sent = text.value;
  const { key, error } = await call("POST", `jobs/${section.id}`, { text: sent });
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
  if (section.id === "report") save(status.html, "-report.html", "text/html");
  else $(".output", section).innerHTML = status.html;
  ranOn.set(section, sent);
  markStale();
}

$("#controls").addEventListener("input", ({ target }) => {
  if (target.id === "entropy") update({ options: { entropy: target.checked } });
  else if (target.type === "checkbox") toggled(target);
  else moved(target);
});

let typing;
text.addEventListener("input", () => {
  markStale();
  clearTimeout(typing);
  typing = setTimeout(() => update({}, { rebuild: true }), TYPING_PAUSE_MS);
});

$("#reset").onclick = () => {
  text.value = text.defaultValue;
  wanted = null;
  update({}, { rebuild: true });
};
$("#download").onclick = async () => {
  await settled();
  save(text.value, "-changed.toml", "application/toml");
};
for (const section of all(".job")) $(".run", section).onclick = () => run(section);
