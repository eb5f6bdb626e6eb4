/** Requests come from plug-ins that nobody vouches for, so everything in them is bounded. */

import * as v from "valibot";
import { CamtoolError } from "../../common/errors.ts";
import { BLOCKS } from "../software/plugin_statistics/sampling.ts";
import type { DetailRequest, FilterSection } from "./types.ts";

/** A filter with a pole further out than this rings for longer than it is useful. */
const MAX_POLE_RADIUS = 0.995;

type Schema<T> = v.GenericSchema<unknown, T>;
type Pair = readonly [number, number];

function within(min: number, max: number): Schema<number> {
  const isWithin = (value: unknown): boolean =>
    typeof value === "number" && value >= min && value <= max;
  return v.custom<number>(isWithin, `must be a number from ${min} to ${max}`);
}

function oneOf<const T extends string>(...names: T[]): Schema<T> {
  return v.picklist(names, `must be one of ${names.join(", ")}`);
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === "[object Object]";
}

function record<T extends v.ObjectEntries>(
  entries: T,
): Schema<v.InferOutput<v.StrictObjectSchema<T, undefined>>> {
  const unknownKey = `is not one of the keys ${Object.keys(entries).join(", ")}`;
  return v.pipe(
    v.custom<v.InferInput<v.StrictObjectSchema<T, undefined>>>(isRecord, "must be an object"),
    v.strictObject(entries, (issue) => issue.expected === "never" ? unknownKey : "is missing"),
  );
}

/** An array or a typed array. Its length is checked before any of its items is read. */
function list<T>(item: Schema<T>, min: number, max = min): Schema<T[]> {
  const fits = (value: unknown): boolean => {
    if (!Array.isArray(value) && !ArrayBuffer.isView(value)) return false;
    const { length } = value as unknown[];
    return length >= min && length <= max;
  };
  return v.pipe(
    v.custom<unknown[]>(fits, `must be a list of ${min === max ? min : `${min} to ${max}`} items`),
    v.transform((items) => Array.from(items)),
    v.array(item),
  );
}

function numbers<T extends readonly number[]>(
  item: Schema<number>,
  length: T["length"],
): Schema<T> {
  return list(item, length) as unknown as Schema<T>;
}

function where<T>(schema: Schema<T>, holds: (value: T) => boolean, message: string): Schema<T> {
  return v.pipe(schema, v.check(holds, message));
}

function isConvex(corners: Pair[]): boolean {
  const turns = corners.map(([x, y], at) => {
    const [nextX, nextY] = corners[(at + 1) % 4], [lastX, lastY] = corners[(at + 2) % 4];
    return (nextX - x) * (lastY - nextY) - (nextY - y) * (lastX - nextX);
  });
  return turns.every((turn) => turn > 0) || turns.every((turn) => turn < 0);
}

function isStable([, , , a1, a2]: FilterSection): boolean {
  const discriminant = a1 * a1 - 4 * a2;
  const radius = discriminant < 0 ? Math.sqrt(a2) : (Math.abs(a1) + Math.sqrt(discriminant)) / 2;
  return radius <= MAX_POLE_RADIUS;
}

const share = within(0, 1);
const coordinate = within(-100, 100);
const weights = list(within(0, 255), BLOCKS);

function range(end: Schema<number>): Schema<{ min: number; max: number }> {
  const ends = record({ min: end, max: end });
  return where(ends, ({ min, max }) => min <= max, "must not have min above max");
}

const frameWindow = where(
  record({ x: share, y: share, width: share, height: share }),
  // Fractions that should add up to 1 may add up to a little more.
  ({ x, y, width, height }) =>
    width > 0 && height > 0 && Math.max(x + width, y + height) < 1.000001,
  "must have an area, and lie inside the frame, which runs from 0 to 1",
);

const curve = where(
  list(numbers<Pair>(share, 2), 2, 33),
  (points) => points.every(([x], at) => at === 0 || x > points[at - 1][0]),
  "must have rising x",
);

const ae = record({
  window: v.optional(frameWindow),
  weights: v.optional(
    where(weights, (all) => all.some((weight) => weight > 0), "must not all be 0"),
  ),
});

const box = { x: range(coordinate), y: range(coordinate) };
const yuvPoint = numbers<readonly [number, number, number]>(within(-4, 4), 3);
const limit = v.optional(range(share));

const light = record({
  uv: v.optional(
    where(
      list(numbers<Pair>(coordinate, 2), 4),
      isConvex,
      "must be the corners of a convex quadrilateral, in order",
    ),
  ),
  xy: v.optional(record(box)),
  bigXy: v.optional(record(box)),
  yuv: v.optional(where(
    record({ from: yuvPoint, to: yuvPoint, radii: list(within(0, 4), 1, 6) }),
    ({ from, to }) => Math.hypot(...from.map((start, axis) => to[axis] - start)) >= 0.001,
    "must have from and to at least 0.001 apart",
  )),
});

const exclusion = record({
  ...box,
  domain: oneOf("uv", "xy"),
  from: v.optional(oneOf("normal", "big", "both", "none")),
});

const awb = where(
  record({
    window: v.optional(frameWindow),
    correctShading: v.optional(v.boolean("must be true or false")),
    limits: v.optional(record({ r: limit, g: limit, b: limit, luma: limit })),
    lights: v.optional(list(light, 0, 7)),
    xyMatrix: v.optional(list(coordinate, 6)),
    subWindows: v.optional(list(frameWindow, 0, 4)),
    exclusions: v.optional(list(exclusion, 0, 7)),
    lumaWeights: v.optional(curve),
    blockWeights: v.optional(weights),
    blockPoints: v.optional(oneOf("all", "normal", "big")),
    blockLight: v.optional(where(within(0, 6), Number.isInteger, "must be a whole number")),
    histogramRange: v.optional(oneOf("normal", "big")),
  }),
  ({ blockLight, blockPoints = "all", lights }) =>
    blockLight === undefined || (blockPoints !== "all" && blockLight < (lights?.length ?? 1)),
  "has a blockLight, which must be the index of a light, with a blockPoints of normal or big",
);

const fade = record({ start: share, end: share, floor: v.optional(share) });
const summing = {
  lumaGain: v.optional(record({
    dark: v.optional(where(fade, ({ start, end }) => end < start, "must end below its start")),
    bright: v.optional(where(fade, ({ start, end }) => end > start, "must end above its start")),
  })),
  threshold: v.optional(share),
  sum: v.optional(oneOf("square", "absolute")),
};
const section = where(
  numbers<FilterSection>(within(-16, 16), 5),
  isStable,
  `is unstable, or nearly: its poles must lie within ${MAX_POLE_RADIUS} of the origin`,
);
const measure = v.optional(record({ ...summing, filter: v.optional(list(section, 1, 2)) }));

const af = record({
  ...summing,
  windowA: v.optional(frameWindow),
  windowB: v.optional(frameWindow),
  gamma: v.optional(v.lazy((value) => typeof value === "object" ? curve : within(1, 4))),
  h1: measure,
  h2: measure,
  v1: measure,
  v2: measure,
  highlightLevel: v.optional(share),
});

const request = record({ ae: v.optional(ae), awb: v.optional(awb), af: v.optional(af) });

/** Returns a copy of a valid request. Otherwise it throws a `CamtoolError` that names the key. */
export function checkDetailRequest(value: unknown): DetailRequest {
  const result = v.safeParse(request, value, { abortEarly: true });
  if (result.success) return result.output;
  const [{ path = [], message }] = result.issues;
  const key = path
    // An unknown key is the plug-in's own text, and this goes to a terminal.
    .map(({ key }) =>
      typeof key === "number" ? `[${key}]` : `.${String(key).slice(0, 40).replace(/\W/g, "?")}`
    )
    .join("").slice(1);
  throw new CamtoolError("input", `The statistics request${key && `'s ${key}`} ${message}`);
}
