// Ties the form to the camera's controls, in both directions.

/** A control that was just moved is not overwritten by frames that were already on their way. */
const HOLD_MS = 1500;
const form = document.getElementById("controls");
const touchedAtMs = new Map();

function valueOf(input) {
  if (input.type === "checkbox") return input.checked;
  if (input.type !== "range") return input.value;
  return input.dataset.log === "1" ? 2 ** input.valueAsNumber : input.valueAsNumber;
}

function label(input, value) {
  const text = value.toFixed(value >= 100 ? 0 : 2);
  input.parentElement.querySelector(".value").textContent = text;
  input.setAttribute("aria-valuetext", text);
}

/** Moving an automatic value takes it over. */
function requestFor(input) {
  const value = valueOf(input);
  const mode = value ? "auto" : "manual";
  const gains = () => ({
    AwbEnable: false,
    ColourGains: [form.elements.redGain, form.elements.blueGain].map(valueOf),
  });
  const special = {
    autoTime: () => ({ ExposureTimeMode: mode }),
    autoGain: () => ({ AnalogueGainMode: mode }),
    ExposureTime: () => ({ ExposureTimeMode: "manual", ExposureTime: value }),
    AnalogueGain: () => ({ AnalogueGainMode: "manual", AnalogueGain: value }),
    redGain: gains,
    blueGain: gains,
    LensPosition: () => ({ AfMode: "manual", LensPosition: value }),
    AfTrigger: () => ({ AfMode: "auto", AfTrigger: "start" }),
  };
  return special[input.name]?.() ?? { [input.name]: value };
}

/** Sends one request at a time, so that a dragged slider cannot queue up behind a slow link. */
export function listenToControls(send) {
  let unsent;
  let isSending = false;
  const act = async ({ target }) => {
    touchedAtMs.set(target.name, performance.now());
    if (target.type === "range") label(target, valueOf(target));
    unsent = { ...unsent, ...requestFor(target) };
    while (unsent && !isSending) {
      const controls = unsent;
      unsent = undefined;
      isSending = true;
      await send(controls);
      isSending = false;
    }
  };
  form.addEventListener("input", act);
  form.elements.AfTrigger?.addEventListener("click", act);
}

export function showControls({ controls, metadata, readings }) {
  // Focusing takes a lens and a tuning with rpi.af, which an edit may add or remove.
  const focus = document.getElementById("focus");
  if (focus) focus.hidden = metadata.LensPosition === undefined;
  const shown = {
    ...{ ExposureValue: 0, Saturation: 1, Contrast: 1, Sharpness: 1 },
    ...controls,
    ...metadata,
    autoTime: readings?.automatic.time,
    autoGain: readings?.automatic.gain,
    AwbEnable: readings?.automatic.colour,
    redGain: metadata.ColourGains?.[0],
    blueGain: metadata.ColourGains?.[1],
  };
  for (const input of form.querySelectorAll("input, select")) {
    const value = shown[input.name];
    if (value === undefined || performance.now() - touchedAtMs.get(input.name) < HOLD_MS) continue;
    if (input.type === "checkbox") input.checked = value;
    else input.value = input.dataset.log === "1" ? Math.log2(value) : value;
    if (input.type === "range") label(input, value);
  }
}
