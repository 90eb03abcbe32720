// The sliders, the number boxes and the switches. Each reports a change to the study's text.
import { $, all } from "./common.js";

const SHARE_OF_A_STEP = { ArrowUp: 0.01, ArrowDown: -0.01, PageUp: 0.1, PageDown: -0.1 };
const SIDEWAYS = { ArrowRight: "ArrowUp", ArrowLeft: "ArrowDown" };
const panel = $("#controls");

// The value of the input's parameter, with that input at this value.
function moved(input, value) {
  const fieldset = input.closest("fieldset");
  const knobs = all(".knob", fieldset);
  const place = knobs.indexOf(input.closest(".knob"));
  const shape = fieldset.dataset.shape;
  const values = knobs.map((knob, index) => {
    const [slider, box] = all("input", knob);
    const old = Number(box.defaultValue);
    // The points of a fuzzy number push each other along, so that they stay in order.
    const pushed = !shape && (index - place) * (old - value) < 0;
    const own = index === place || pushed ? value : old;
    slider.min = Math.min(slider.min, own);
    slider.max = Math.max(slider.max, own);
    slider.value = box.value = box.defaultValue = own;
    return own;
  });
  const named = Object.fromEntries(knobs.map((knob, index) => [knob.dataset.knob, values[index]]));
  const written = shape ? { shape, ...named } : values.length > 1 ? values : values[0];
  return { parameters: { [fieldset.dataset.name]: written } };
}

// A round step near this share of the value, or of the slider's length if the value is 0.
function stepped(input, share) {
  const [slider, box] = all("input", input.closest(".knob"));
  const value = Number.isFinite(box.valueAsNumber) ? box.valueAsNumber : Number(box.defaultValue);
  const size = Math.abs(share * (value || slider.max - slider.min));
  const step = input.step === "1" ? Math.ceil(size) : Number(size.toPrecision(1));
  const next = Number((value + Math.sign(share) * step).toPrecision(12));
  return slider.min >= 0 ? Math.max(next, 0) : next;
}

export function showControls(html, rebuild) {
  const fresh = document.createElement("div");
  fresh.innerHTML = html;
  if (!rebuild) {
    // A slider that is being dragged must stay in place.
    const own = all("fieldset", panel);
    all("fieldset", fresh).forEach((each, at) => own[at] && Object.assign(own[at].dataset, each.dataset));
    return;
  }
  const active = panel.contains(document.activeElement) ? document.activeElement : null;
  const twin = active && all("input", fresh).find((each) => each.ariaLabel === active.ariaLabel);
  if (twin && active.type === "number" && active.value !== active.defaultValue) {
    [twin.value, active.value] = [active.value, active.defaultValue];
  }
  panel.replaceChildren(...fresh.childNodes);
  twin?.focus();
}

export function watchControls(change, editsDone) {
  let drag = {};
  const commit = (box) => {
    if (!Number.isFinite(box.valueAsNumber)) box.value = box.defaultValue;
    else if (box.valueAsNumber !== Number(box.defaultValue)) change(moved(box, box.valueAsNumber));
  };
  panel.addEventListener("pointerdown", () => (drag = {}));
  panel.addEventListener("input", async ({ target }) => {
    if (target.type === "range") {
      const value = target.valueAsNumber;
      const rounded = target.step === "any" ? Number(value.toPrecision(4)) : value;
      change(moved(target, rounded), { gesture: drag });
    } else if (target.id === "entropy") {
      change({ options: { entropy: target.checked } });
    } else if (target.type === "checkbox") {
      const { name } = target.closest("fieldset").dataset;
      await editsDone();
      const { toggled } = all("fieldset", panel).find((each) => each.dataset.name === name).dataset;
      change({ parameters: { [name]: JSON.parse(toggled) } }, { rebuild: true });
    }
  });
  // A number counts only once it is whole: on Enter, or on leaving its box.
  panel.addEventListener("focusout", ({ target }) => target.type === "number" && commit(target));
  panel.addEventListener("keydown", (event) => {
    const { target, key } = event;
    const share = SHARE_OF_A_STEP[(target.type === "range" && SIDEWAYS[key]) || key];
    if (target.type === "number" && key === "Enter") commit(target);
    if (target.type === "number" && key === "Escape") target.value = target.defaultValue;
    if (!share || !target.closest(".knob")) return;
    event.preventDefault();
    if (!event.repeat) drag = {};
    change(moved(target, stepped(target, share)), { gesture: drag });
  });
}
