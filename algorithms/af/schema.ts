import type * as v from "valibot";
import {
  block,
  checked,
  defaulted,
  flag,
  integer,
  number,
  optional,
  rows,
  share,
} from "../schema.ts";

const dioptres = number(-100, 100);
const fewFrames = integer(0, 1000);
const confidence = integer(0, 65535);

export const DEFAULT_LENS_MAP = [0, 445, 15, 925];
const RANGE_DEFAULTS = { min: 0, max: 12, default: 1 };
const SPEED_DEFAULTS = {
  step_coarse: 1,
  step_fine: 0.25,
  step_frames: 4,
  contrast_ratio: 0.75,
  retrigger_ratio: 0.75,
  retrigger_delay: 10,
  pdaf_gain: -0.02,
  pdaf_squelch: 0.125,
  pdaf_frames: 20,
  dropout_frames: 6,
  max_slew: 2,
};

export type FocusRange = typeof RANGE_DEFAULTS;
export type FocusSpeed = typeof SPEED_DEFAULTS;

const RANGE_KEYS: Keys<FocusRange> = {
  min: [dioptres, "The farthest focus, in dioptres."],
  max: [dioptres, "The nearest."],
  default: [dioptres, "Where the lens rests. As in libcamera, only `normal`'s counts."],
};

const SPEED_KEYS: Keys<FocusSpeed> = {
  step_coarse: [number(0.01, 100), "The first pass's step, in dioptres."],
  step_fine: [number(0, 100), "The second pass's step; 0 leaves that pass out."],
  step_frames: [fewFrames, "Frames to wait after each step."],
  contrast_ratio: [share, "A pass ends when contrast falls below this share of its peak."],
  retrigger_ratio: [share, "A change to this share of contrast or colour is a new scene."],
  retrigger_delay: [fewFrames, "Quiet frames after a new scene before a continuous scan."],
  pdaf_gain: [number(-10, 10), "Dioptres moved each frame per unit of phase; 0 without phase."],
  pdaf_squelch: [number(0, 100), "Steps below this are damped, or end a triggered search."],
  pdaf_frames: [fewFrames, "The most frames of a triggered search by phase."],
  dropout_frames: [fewFrames, "Frames of weak phase before falling back to contrast."],
  max_slew: [number(0.01, 200), "The most that the lens moves in a frame."],
};

type Keys<T> = Record<keyof T, [v.GenericSchema<number>, string]>;

function withDefaults<T extends Record<string, number>>(
  keys: Keys<T>,
  defaults: T,
): v.GenericSchema<unknown, T> {
  const entries = Object.entries(keys)
    .map(([key, [schema, about]]) => [key, defaulted(schema, defaults[key], about)]);
  return block(Object.fromEntries(entries)) as v.GenericSchema<unknown, T>;
}

/** The same keys, of which any that is absent has the value that `normal` gives it. */
function overrides<T>(keys: Keys<T>): v.GenericSchema<unknown, Partial<T>> {
  const entries = Object.entries<[v.GenericSchema<number>, string]>(keys)
    .map(([key, [schema, about]]) => [key, optional(schema, about)]);
  return block(Object.fromEntries(entries)) as v.GenericSchema<unknown, Partial<T>>;
}

const rangesBlock = block({
  normal: defaulted(withDefaults(RANGE_KEYS, RANGE_DEFAULTS), {}, "The usual distances."),
  macro: optional(overrides(RANGE_KEYS), "Close-ups: changes to `normal`."),
  full: optional(overrides(RANGE_KEYS), "Changes to the span of the other two."),
});

export function resolveRanges(
  ranges: v.InferOutput<typeof rangesBlock>,
): Record<"normal" | "macro" | "full", FocusRange> {
  const { normal } = ranges;
  const macro = { ...normal, ...ranges.macro };
  const span = { min: Math.min(normal.min, macro.min), max: Math.max(normal.max, macro.max) };
  return { normal, macro, full: { ...normal, ...span, ...ranges.full } };
}

const rangesSchema = checked(rangesBlock, (ranges) =>
  Object.entries(resolveRanges(ranges))
    .filter(([name, { min, max }]) => name in ranges && max < min)
    .map(([name]) => ({ path: [name], allowed: "a range whose max is at least its min" })));

export const afSchema = block({
  ranges: defaulted(rangesSchema, {}, "The distances to search, by `AfRange`."),
  speeds: defaulted(
    block({
      normal: defaulted(withDefaults(SPEED_KEYS, SPEED_DEFAULTS), {}, "The usual pace."),
      fast: optional(overrides(SPEED_KEYS), "Changes to `normal`."),
    }),
    {},
    "How to search, by `AfSpeed`.",
  ),
  conf_epsilon: defaulted(confidence, 8, "The least mean confidence at which phase is used."),
  conf_thresh: defaulted(confidence, 16, "The least confidence at which a cell counts."),
  conf_clip: defaulted(confidence, 512, "The most confidence that a cell is given."),
  skip_frames: defaulted(fewFrames, 5, "Frames ignored after a start or a mode switch."),
  check_for_ir: defaulted(flag, false, "Distrust phase in light that looks infrared."),
  map: defaulted(
    rows([[-100, 100], [-1e6, 1e6]]),
    DEFAULT_LENS_MAP,
    "Pairs of rising dioptres and the lens driver's code.",
  ),
});

export type AfParameters = v.InferOutput<typeof afSchema>;
