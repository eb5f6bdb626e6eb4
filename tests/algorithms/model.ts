// A noiseless grey scene and a linear sensor, as used for libcamera's published closed-loop figures.

import { Controller } from "../../algorithms/controller.ts";
import { FULL_FRAME_MODE } from "../../tuning/lint/sweep_scene.ts";
import { uncalibratedTuning } from "../../tuning/load/builtin.ts";
import { checkTuning } from "../../tuning/load/check.ts";
import { loadTuning } from "../../tuning/load/load.ts";
import { Locus } from "../../algorithms/awb/locus.ts";
import { REFERENCE } from "../support/needs.ts";

const PIXELS = 1000;

export const MODE = {
  ...FULL_FRAME_MODE,
  exposureUs: { min: 60, max: 33_000 },
  analogueGain: { min: 1, max: 22.26087 },
  frameDurationUs: { min: 33_000, max: 33_000 },
  exposureMarginUs: 0,
  hasLens: false,
};

export async function stockTuning(target, name) {
  const path = `${REFERENCE}/tunings/${target === "pisp" ? "pisp" : "vc4"}/${name}`;
  return (await loadTuning({ path, onNotice: () => {} })).tuning;
}

export const LUX = {
  reference_shutter_speed: 10_000,
  reference_gain: 1,
  reference_Y: 10_000,
  reference_lux: 1000,
};

export const BAYES = {
  ct_curve: [2500, 0.9, 0.3, 4000, 0.62, 0.52, 5500, 0.5, 0.66, 8000, 0.42, 0.78],
  priors: [{ lux: 0, prior: [2000, 0, 13_000, 0] }],
  modes: { auto: { lo: 2500, hi: 8000 }, tungsten: { lo: 2800, hi: 3200 } },
  transverse_pos: 0.02,
  transverse_neg: 0.02,
};

/** The built-in tuning's data with blocks replaced, added in running order, or (null) removed. */
export function tuningData(changes = {}) {
  const data = JSON.parse(uncalibratedTuning({}).text);
  const order = ["rpi.lux", "rpi.noise", "rpi.geq", "ipu3.awb"].filter((name) => name in changes);
  const blocks = Object.assign(
    Object.fromEntries(order.map((name) => [name, null])),
    ...data.algorithms.filter((entry) => !("rpi.hdr" in entry)),
    changes,
  );
  const hdr = "rpi.hdr" in changes ? [] : data.algorithms.filter((entry) => "rpi.hdr" in entry);
  const entries = Object.entries(blocks).filter(([, block]) => block);
  return { ...data, algorithms: [...entries.map(([name, block]) => ({ [name]: block })), ...hdr] };
}

export function tuningWith(changes = {}) {
  return checkTuning(tuningData(changes), "test", (notice) => {
    throw new Error(notice);
  });
}

function parametersOf(tuning, name) {
  return tuning.algorithms.find(({ definition }) => definition.name === name)?.parameters;
}

function reflectances(scene) {
  const values = Array.from({ length: PIXELS }, (_, index) => {
    const position = (index + 0.5) / PIXELS;
    return scene === "ramp" ? 30 ** position : 0.95 + 0.1 * position;
  });
  const mean = values.reduce((sum, value) => sum + value) / PIXELS;
  return values.map((value) => value / mean);
}

/** What the ISP would measure if every zone held the same pixels, given as [r, g, b]. */
export function measure(pixels, request, unshading) {
  const isPisp = request.target === "pisp";
  const [columns, rows] = isPisp ? [32, 32] : [16, 12];
  const sumsOf = (chosen, cells) => {
    const filled = (value) => new Float64Array(cells).fill(Math.floor(value));
    const [r, g, b] = [0, 1, 2].map((at) => filled(chosen.reduce((sum, rgb) => sum + rgb[at], 0)));
    return { r, g, b, count: filled(chosen.length) };
  };
  const unclipped = pixels.filter((rgb) => Math.max(...rgb) <= 64224);
  const zones = { columns, rows, ...sumsOf(unclipped, columns * rows) };
  for (const channel of isPisp && unshading ? "rgb" : "") {
    zones[channel] = zones[channel].map((sum, zone) => Math.floor(sum / unshading[channel][zone]));
  }
  const { r, g, b } = request.colourGains;
  const levels = pixels.map((rgb) =>
    isPisp ? Math.min(65535, 0.299 * r * rgb[0] + 0.587 * g * rgb[1] + 0.114 * b * rgb[2]) : rgb[1]
  );
  const histogram = new Float64Array(isPisp ? 1024 : 128);
  for (const level of levels) histogram[Math.floor(level * histogram.length / 65536)] += 100;
  const frameLuma = { sum: levels.reduce((sum, level) => sum + level, 0), count: pixels.length };
  const focus = { columns: 8, rows: 8, contrast: new Float64Array(64) };
  return {
    zones,
    histogram,
    focus,
    ...isPisp ? { frameLuma } : { agcRegions: sumsOf(pixels, 15) },
  };
}

export class ModelCamera {
  lux = 400;
  temperatureK = 4500;
  notices = [];
  /** Changes the statistics before the algorithms see them. */
  edit = (statistics) => statistics;
  #shading;

  /** The request made from frame n exposes frame n + `delay`. */
  constructor(tuning, options = {}) {
    const { scene = "ramp", delay = 2, mode = MODE, compat = false, fast = false } = options;
    const onNotice = (notice) => this.notices.push(notice);
    this.controller = new Controller(tuning, { compat, fastConvergence: fast, onNotice });
    Object.assign(this, { delay, reflectances: reflectances(scene) });
    this.locus = new Locus(parametersOf(tuning, "rpi.awb")?.ct_curve ?? BAYES.ct_curve);
    const lux = parametersOf(tuning, "rpi.lux") ?? LUX;
    this.response = lux.reference_Y /
      (lux.reference_lux * lux.reference_shutter_speed * lux.reference_gain);
    if (options.controls) this.controller.queueRequest(options.controls);
    this.start(mode);
    if (tuning.target === "pisp") {
      // A second controller shows the tables at the start without disturbing this one.
      const probe = new Controller(tuning, { compat: true, fastConvergence: false, onNotice() {} });
      probe.configure(mode);
      const request = probe.beginFrame({ exposureUs: 1, analogueGain: 1, frameDurationUs: 1 });
      this.#shading = probe.finishFrame(measure([], request)).ispParams.shading;
    }
  }

  start(mode) {
    this.mode = mode;
    const requests = this.controller.configure(mode);
    this.pending = Array(this.delay).fill(requests.sensorRequest);
    return requests;
  }

  /** Runs one frame that had `report`, or else exactly what was asked. */
  frame(report) {
    const { id: requestId, ...asked } = this.pending.shift();
    report ??= { ...asked, requestId, frameDurationUs: this.mode.frameDurationUs.min };
    const level = this.lux * this.response * this.mode.sensitivity * report.exposureUs *
      report.analogueGain;
    const light = [this.locus.red(this.temperatureK), 1, this.locus.blue(this.temperatureK)];
    const pixels = this.reflectances.map((reflectance) =>
      light.map((share) => Math.min(65535, reflectance * share * level))
    );
    const request = this.controller.beginFrame(report);
    const result = this.controller.finishFrame(this.edit(measure(pixels, request, this.#shading)));
    this.pending.push(result.sensorRequest);
    const totalUs = report.exposureUs * report.analogueGain * result.ispParams.digitalGain;
    return { ...result, report, request, totalUs };
  }

  run(frames) {
    return Array.from({ length: frames }, () => this.frame());
  }
}

/** How many values pass before all the rest are within `tolerance` of the last. */
export function framesToSettle(values, tolerance) {
  return values.findLastIndex((value) => Math.abs(value / values.at(-1) - 1) > tolerance) + 1;
}

export function colourFramesToSettle(frames, tolerance = 0.02) {
  const gains = (channel) => frames.map(({ metadata }) => metadata.ColourGains[channel]);
  return Math.max(framesToSettle(gains(0), tolerance), framesToSettle(gains(1), tolerance));
}
