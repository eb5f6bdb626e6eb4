/** A statistics trace: one frame's statistics, with the mode and controls to run them under. */

import * as v from "valibot";
import { ZONE_GRID } from "../../algorithms/alsc/schema.ts";
import type { Controls } from "../../algorithms/controls.ts";
import {
  block,
  checked,
  describeIssue,
  integer,
  level,
  number,
  table,
} from "../../algorithms/schema.ts";
import type { CameraMode } from "../../algorithms/sensor.ts";
import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import type { ColourSums, Statistics, Target } from "../../isp/statistics.ts";
import { parseJsonOrYaml, readText } from "../../tuning/load/text.ts";

/** A real trace is about a fiftieth of this. */
const MAX_TRACE_BYTES = 4 * 2 ** 20;
const MAX_FRAMES = 1_000_000;
const AGC_REGIONS = 15;

const side = integer(1, 1_000_000);
const offset = integer(0, 1_000_000);
const timeUs = number(0.001, 1e10);
const gain = number(0.001, 1e6);
const count = number(0, 1e12);
const anyNumber = number(-1e10, 1e10);
const name = v.string("a name");
const boolean = v.boolean("true or false");

const modeSchema = checked(
  block({
    sensor_width: side,
    sensor_height: side,
    crop: block({ x: offset, y: offset, width: side, height: side }),
    width: side,
    height: side,
    sensitivity: v.optional(number(0.001, 1000), 1),
    bit_depth: integer(8, 16),
    hflip: v.optional(boolean, false),
    vflip: v.optional(boolean, false),
    min_exposure_us: timeUs,
    max_exposure_us: timeUs,
    min_gain: gain,
    max_gain: gain,
  }),
  (mode) =>
    (mode.max_exposure_us < mode.min_exposure_us &&
      { path: ["max_exposure_us"], allowed: "at least min_exposure_us" }) ||
    (mode.max_gain < mode.min_gain && { path: ["max_gain"], allowed: "at least min_gain" }),
);

const DENOISE_MODES = ["off", "colour_off", "colour_fast", "colour_high_quality"] as const;

const controlsSchema = v.partial(block({
  metering_mode: name,
  exposure_mode: name,
  constraint_mode: name,
  awb_mode: name,
  hdr_mode: name,
  ev: anyNumber,
  flicker_period_us: anyNumber,
  fixed_exposure_us: anyNumber,
  fixed_gain: anyNumber,
  colour_gains: table(anyNumber, 2),
  colour_temperature: anyNumber,
  saturation: anyNumber,
  contrast: anyNumber,
  sharpness: anyNumber,
  brightness: anyNumber,
  denoise_mode: v.picklist(DENOISE_MODES, `one of ${DENOISE_MODES.join(", ")}`),
}));

function meansOf(cells: number) {
  const means = table(level, cells);
  return { r: means, g: means, b: means, count: table(count, cells) };
}

function zonesFor(target: Target) {
  const { columns, rows } = ZONE_GRID[target];
  const exactly = (size: number) => v.literal(size, `${size} on ${target}`);
  return block({ cols: exactly(columns), rows: exactly(rows), ...meansOf(columns * rows) });
}

const common = {
  tuning: v.optional(name),
  tuning_sha256: v.optional(name),
  mode: modeSchema,
  controls: v.optional(controlsSchema, {}),
  device: block({ exposure_us: timeUs, analogue_gain: gain }),
  frames: integer(1, MAX_FRAMES),
};

const traceSchema = v.variant("target", [
  block({
    target: v.literal("bcm2835"),
    ...common,
    stats: block({
      zones: zonesFor("bcm2835"),
      agc_regions: block(meansOf(AGC_REGIONS)),
      histogram: table(count, 128),
      apply_lens_shading: v.optional(boolean),
    }),
  }),
  block({
    target: v.literal("pisp"),
    ...common,
    stats: block({
      zones: zonesFor("pisp"),
      frame_luma: block({ mean: level, count }),
      histogram: table(count, 1024),
    }),
  }),
], 'a trace with the target "bcm2835" or "pisp"');

type TraceData = v.InferOutput<typeof traceSchema>;

export interface Trace {
  target: Target;
  tuningName?: string;
  tuningSha256?: string;
  mode: CameraMode;
  controls: Controls;
  exposureUs: number;
  analogueGain: number;
  frames: number;
  statistics: Statistics;
  /** Whether the zones still need each frame's lens shading, as the Pi 4 would apply it. */
  zonesAreUnshaded: boolean;
}

function toMode(mode: TraceData["mode"]): CameraMode {
  const exposureUs = { min: mode.min_exposure_us, max: mode.max_exposure_us };
  return {
    width: mode.width,
    height: mode.height,
    sensorSize: { width: mode.sensor_width, height: mode.sensor_height },
    crop: mode.crop,
    bitDepth: mode.bit_depth,
    isMono: false,
    sensitivity: mode.sensitivity,
    hflip: mode.hflip,
    vflip: mode.vflip,
    exposureUs,
    analogueGain: { min: mode.min_gain, max: mode.max_gain },
    frameDurationUs: exposureUs,
    exposureMarginUs: 0,
    hasLens: false,
  };
}

function toControls(given: TraceData["controls"]): Controls {
  // As in libcamera, a manual value of 0 means automatic.
  const [red, blue] = given.colour_gains ?? [];
  return {
    ...given.fixed_exposure_us &&
      { ExposureTimeMode: "manual", ExposureTime: given.fixed_exposure_us },
    ...given.fixed_gain && { AnalogueGainMode: "manual", AnalogueGain: given.fixed_gain },
    AeMeteringMode: given.metering_mode,
    AeExposureMode: given.exposure_mode,
    AeConstraintMode: given.constraint_mode,
    ExposureValue: given.ev,
    AeFlickerPeriod: given.flicker_period_us,
    AwbMode: given.awb_mode,
    ColourGains: red && blue ? [red, blue] : undefined,
    ColourTemperature: given.colour_temperature,
    HdrMode: given.hdr_mode,
    Saturation: given.saturation,
    Contrast: given.contrast,
    Sharpness: given.sharpness,
    Brightness: given.brightness,
    NoiseReductionMode: given.denoise_mode,
  };
}

function toSums(means: Record<keyof ColourSums, number[]>): ColourSums {
  const sums = (values: number[]): Float64Array =>
    Float64Array.from(values, (mean, cell) => mean * means.count[cell]);
  const count = Float64Array.from(means.count);
  return { r: sums(means.r), g: sums(means.g), b: sums(means.b), count };
}

function toStatistics({ target, stats }: TraceData): Statistics {
  return {
    zones: { ...ZONE_GRID[target], ...toSums(stats.zones) },
    histogram: Float64Array.from(stats.histogram),
    focus: { columns: 0, rows: 0, contrast: new Float64Array() },
    ...target === "bcm2835" ? { agcRegions: toSums(stats.agc_regions) } : {
      frameLuma: {
        sum: stats.frame_luma.mean * stats.frame_luma.count,
        count: stats.frame_luma.count,
      },
    },
  };
}

export async function readTrace(path: string, onNotice: NoticeHandler): Promise<Trace> {
  const text = await readText(path, "trace", MAX_TRACE_BYTES);
  const json = await parseJsonOrYaml(text, path);
  const result = v.safeParse(traceSchema, json, { abortEarly: true });
  if (!result.success) {
    throw new CamtoolError("input", `${path}: ${describeIssue(result.issues[0])}`);
  }
  const data = result.output;
  for (const key of Object.keys((json as { controls?: object }).controls ?? {})) {
    if (Object.hasOwn(controlsSchema.entries, key)) continue;
    onNotice(`${path}: the control ${JSON.stringify(key)} is unknown, and is ignored`);
  }
  return {
    target: data.target,
    tuningName: data.tuning,
    tuningSha256: data.tuning_sha256,
    mode: toMode(data.mode),
    controls: toControls(data.controls),
    exposureUs: data.device.exposure_us,
    analogueGain: data.device.analogue_gain,
    frames: data.frames,
    statistics: toStatistics(data),
    zonesAreUnshaded: data.target === "bcm2835" && data.stats.apply_lens_shading === true,
  };
}
