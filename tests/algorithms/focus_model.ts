// Autofocus alone on made-up statistics, by the method of libcamera's reference cases.

import { afAlgorithm } from "../../algorithms/af/af.ts";
import { ALGORITHMS_REVISION } from "../../algorithms/revision.ts";
import { MODE, tuningWith } from "./model.ts";

/** The values in which Raspberry Pi's IMX708 tuning differs from the defaults at normal speed. */
const IMX708_SPEED = { retrigger_ratio: 0.8, pdaf_gain: -0.016, max_slew: 1.5, step_frames: 5 };
const STATES = ["idle", "scanning", "focused", "failed"];
const PAUSE_STATES = ["running", "pausing", "paused"];

export function afParametersOf(tuning) {
  return tuning.algorithms.find(({ definition }) => definition === afAlgorithm).parameters;
}

export const IMX708 = afParametersOf(
  tuningWith({ "rpi.af": { speeds: { normal: IMX708_SPEED } } }),
);

/** `frame` takes contrast, phase and confidence, each as the subject's value and the rest's. */
export function focusModel({
  parameters = IMX708,
  target = "pisp",
  compat = false,
  revision = ALGORITHMS_REVISION,
  geometry = {},
  subject: [left, top, right, bottom] = [0, 0, 1, 1],
  colour = [4000, 8000, 5000],
  hasPhase = false,
  controls = { AfMode: "continuous" },
} = {}) {
  const af = afAlgorithm.create(parameters, { target, compat, revision, onNotice() {} });
  const mode = { ...MODE, ...geometry, hasLens: true };
  const start = {};
  af.queueRequest(controls, mode);
  af.configure(mode, start);
  const cells = (columns, rows, [inside, outside = inside]) => {
    const values = new Float64Array(columns * rows);
    for (let cell = 0; cell < values.length; cell++) {
      const [x, y] = [(cell % columns + 0.5) / columns, (Math.floor(cell / columns) + 0.5) / rows];
      values[cell] = x >= left && x < right && y >= top && y < bottom ? inside : outside;
    }
    return values;
  };
  const [r, g, b, count] = [...colour, 1].map((mean) => cells(16, 12, [mean]));
  const zones = { columns: 16, rows: 12, r, g, b, count };
  const [columns, rows] = target === "pisp" ? [8, 8] : [4, 3];
  return {
    startPosition: start.af.positionDioptres,
    send: (more) => af.queueRequest(more, mode),
    frame(contrast, phase, confidence) {
      const focus = { columns, rows, contrast: cells(columns, rows, contrast) };
      const grid = hasPhase
        ? {
          columns: 16,
          rows: 12,
          phase: cells(16, 12, phase),
          confidence: cells(16, 12, confidence),
        }
        : undefined;
      const frame = { mode, report: { phase: grid }, results: {}, settled: { exposure: true } };
      if (target !== "pisp") af.prepare(frame);
      af.process(frame, { statistics: { focus, zones } });
      if (target === "pisp") af.prepare(frame);
      const { state, pauseState, positionDioptres: position, lensCode } = frame.results.af;
      return {
        state: STATES.indexOf(state),
        pause: PAUSE_STATES.indexOf(pauseState),
        position,
        lensCode,
      };
    },
  };
}

/** Closes the loop: each frame shows the lens of two frames before, and a subject at `dioptresAt`. */
export function followSubject(frames, dioptresAt, options = {}) {
  const { phaseNoise = () => 0, contrastFactor = () => 1 } = options;
  const model = focusModel(options);
  const results = [];
  for (let frame = 0; frame < frames; frame++) {
    const error = (results[frame - 2]?.position ?? model.startPosition) - dioptresAt(frame);
    results.push(model.frame(
      [Math.round((200 + 20000 / (1 + (error / 1.5) ** 2)) * contrastFactor(frame))],
      [Math.round(16 * error + phaseNoise())],
      [Math.round(300 / (1 + (error / 8) ** 2))],
    ));
  }
  return results;
}

/** How often the state changes once it has first been focused. */
export function changesAfterFocus(results) {
  const states = results.map(({ state }) => state);
  const first = states.indexOf(STATES.indexOf("focused"));
  if (first < 0) return Infinity;
  return states.filter((state, frame) => frame > first && state !== states[frame - 1]).length;
}
