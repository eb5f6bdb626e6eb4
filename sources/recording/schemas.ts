/** Checks what is read from a recording's files. */

import * as v from "valibot";
import { reasonOf } from "../../common/errors.ts";
import type { Controls } from "../../algorithms/controls.ts";

const positive = v.pipe(v.number(), v.finite(), v.gtValue(0));
const size = { width: positive, height: positive };
const range = v.object({ min: positive, max: positive });
const controls = v.custom<Controls>((value) => typeof value === "object" && value !== null);

const whole = v.pipe(v.number(), v.integer(), v.minValue(0));
const finite = v.pipe(v.number(), v.finite());
const codes = v.object({ min: finite, max: finite });

const STEPS = v.object({
  ...size,
  pixelRateHz: positive,
  hblankPixels: codes,
  vblankLines: codes,
  minExposureLines: finite,
  exposureStepLines: positive,
  frameStepLines: v.optional(positive),
  marginLines: finite,
  exposureOffsetUs: finite,
  shiftAboveLines: v.optional(positive),
  gainCodes: codes,
  gain: v.optional(v.variant("type", [
    v.object({ type: v.literal("linear"), unityCode: positive }),
    v.object({ type: v.literal("reciprocal"), base: positive }),
    v.object({ type: v.literal("decibel"), stepDb: positive }),
  ])),
});

const TUNING = v.object({ origin: v.string(), text: v.string(), scene: v.optional(v.string()) });

const GUIDANCE = v.object({
  exposure: v.optional(
    v.array(
      v.object({
        channel: whole,
        wantedUs: positive,
        limitedUs: positive,
        totalUs: positive,
        target: finite,
      }),
    ),
  ),
  colour: v.optional(v.object({
    gains: v.object({ r: positive, g: positive, b: positive }),
    temperatureK: positive,
    isSettled: v.boolean(),
  })),
});

export const HEADER = v.object({
  version: v.number(),
  software: v.string(),
  algorithms: v.optional(whole),
  sensor: v.object({ model: v.string(), id: v.string() }),
  mode: v.object({
    format: v.string(),
    knowsExposure: v.boolean(),
    ...size,
    sensorSize: v.object(size),
    crop: v.object({ x: v.number(), y: v.number(), ...size }),
    bitDepth: positive,
    isMono: v.boolean(),
    sensitivity: positive,
    hflip: v.boolean(),
    vflip: v.boolean(),
    exposureUs: range,
    analogueGain: range,
    frameDurationUs: range,
    exposureMarginUs: v.number(),
    hasLens: v.boolean(),
    iris: v.optional(codes),
    zoom: v.optional(codes),
  }),
  steps: v.optional(STEPS),
  options: v.object({
    compat: v.boolean(),
    fastConvergence: v.boolean(),
    blackLevel: v.optional(v.number()),
    fromFile: v.optional(v.boolean()),
  }),
  controls,
  quickControls: v.optional(controls),
  tuning: TUNING,
  group: v.optional(v.object({ camera: whole, count: whole })),
  plugins: v.optional(v.array(v.object({
    name: v.pipe(v.string(), v.regex(/^[\w.-]{1,80}$/, "it must be a plug-in's name")),
    checksum: v.optional(v.string()),
  }))),
});

const FACTS = {
  sequence: v.pipe(v.number(), v.integer()),
  timestampNs: v.bigint(),
  wallClockNs: v.bigint(),
  exposureUs: positive,
  analogueGain: positive,
  frameDurationUs: positive,
  temperatureC: v.optional(v.number()),
  meanLevel: v.optional(v.number()),
  storedChannel: v.optional(v.object({
    hdrMode: v.optional(v.string()),
    hdrChannel: v.optional(v.string()),
    agcChannel: v.optional(whole),
  })),
};
const file = v.pipe(
  v.string(),
  v.regex(/^\w[\w.-]*$/, "it must name a file in the recording's folder"),
);

const CHANNEL_KEYS = {
  HdrMode: v.optional(whole),
  HdrChannel: v.optional(whole),
  AeChannel: v.optional(whole),
};

/** What developing a frame needs. */
export const FRAME = v.object({ file, ...FACTS, metadata: v.optional(v.object(CHANNEL_KEYS), {}) });

function list<T>(kind: { from(values: number[]): T }): v.GenericSchema<unknown, T> {
  return v.pipe(
    v.custom<number[]>((value) => Array.isArray(value) && value.every(Number.isFinite)),
    v.transform((values) => kind.from(values)),
  );
}

function grid<Lists extends v.ObjectEntries>(lists: Lists) {
  return v.pipe(
    v.object({ columns: whole, rows: whole, ...lists }),
    v.check((value) => {
      const { columns, rows, ...rest } = value as { columns: number; rows: number };
      return Object.values<number[]>(rest).every(({ length }) => length === columns * rows);
    }, "its lists must have an entry for each cell"),
  );
}

const [doubles, singles] = [list<Float64Array>(Float64Array), list<Float32Array>(Float32Array)];
const sums = { r: doubles, g: doubles, b: doubles, count: doubles };

const rgb = { r: doubles, g: doubles, b: doubles };
const brightness = v.object({ ...rgb, luma: doubles, meanLuma: finite, histogram: doubles });
const pointSums = v.object({ r: finite, g: finite, b: finite, count: finite, weight: finite });
const whitePoints = { normal: pointSums, big: pointSums };
const filtered = { h1: doubles, h2: doubles, v1: doubles, v2: doubles };

const DETAIL = v.object({
  ae: v.optional(v.object({ raw: brightness, afterGains: brightness })),
  awb: v.optional(v.object({
    pointCount: finite,
    lights: v.array(v.object({ ...whitePoints, uvXyCount: finite })),
    subWindows: v.array(v.array(v.object(whitePoints))),
    exclusions: v.array(pointSums),
    blocks: v.object(sums),
    histogram: doubles,
  })),
  af: v.optional(v.object({
    windowA: v.object({ ...filtered, luma: doubles, highlights: doubles }),
    windowB: v.object({ focus: finite, luma: finite, highlights: finite }),
  })),
});

const REPLAYED = {
  ...FACTS,
  requestId: v.optional(whole),
  phase: v.optional(
    grid({ phase: list<Int16Array>(Int16Array), confidence: list<Uint16Array>(Uint16Array) }),
  ),
  controls: v.array(controls),
  tuning: v.optional(TUNING),
  group: v.optional(GUIDANCE),
  request: v.looseObject({ id: whole }),
  metadata: v.looseObject({ ...CHANNEL_KEYS, PluginLag: v.optional(v.record(v.string(), whole)) }),
  checksums: v.record(v.string(), v.number()),
};

const STATISTICS = v.object({
  zones: grid(sums),
  agcRegions: v.optional(v.object(sums)),
  frameLuma: v.optional(v.object({ sum: finite, count: finite })),
  histogram: doubles,
  focus: grid({ contrast: doubles }),
  cells: v.optional(grid({ r: singles, g: singles, b: singles, saturatedShare: singles })),
  detail: v.optional(DETAIL),
  noise: v.optional(v.object({ constant: finite, slope: finite })),
});

/** What replaying one needs. */
export const SAVED_LINE = v.object({ file, ...REPLAYED, statistics: v.optional(STATISTICS) });
export const UNSAVED_LINE = v.object({ ...REPLAYED, statistics: STATISTICS });

/** Reads nanosecond times from their digits, since a double cannot hold them. */
export function parseJson(text: string): unknown {
  const revive = (key: string, value: unknown, context?: { source: string }): unknown =>
    key.endsWith("Ns") && Number.isInteger(value)
      ? BigInt(/^-?\d+(?=(\.0+)?$)/.exec(context!.source)?.[0] ?? value as number)
      : value;
  try {
    return JSON.parse(text.replace(/^\uFEFF/, ""), revive);
  } catch (cause) {
    // The parser quotes the text around the fault, with its line ends.
    throw new Error(reasonOf(cause).replace(/\s+/g, " "), { cause });
  }
}

export function checked<Schema extends v.GenericSchema>(
  schema: Schema,
  value: unknown,
): v.InferOutput<Schema> {
  const result = v.safeParse(schema, value, { abortEarly: true });
  if (result.success) return result.output;
  throw new Error(
    `${v.getDotPath(result.issues[0]) ?? "its contents"}: ${result.issues[0].message}`,
  );
}
