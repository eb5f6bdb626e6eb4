/** What a recording keeps of a frame's results, and how a replay's are compared with them. */

import type { CapturedFrame } from "../../camera/frame.ts";
import { toJson } from "../../camera/metadata.ts";
import type { FrameOutcome } from "../../sources/recording/layout.ts";

const number = new Float64Array(1);
const halves = new Int32Array(number.buffer);

function mix(sum: number, word: number): number {
  const product = Math.imul(sum ^ word, 0x9e3779b1);
  return product ^ product >>> 15;
}

function addNumber(sum: number, value: number): number {
  // JSON makes -0 into 0.
  number[0] = value + 0;
  return mix(mix(sum, halves[0]), halves[1]);
}

function add(sum: number, value: unknown): number {
  if (typeof value === "number") return addNumber(sum, value);
  if (ArrayBuffer.isView(value)) {
    const numbers = value as Float64Array;
    for (let at = 0; at < numbers.length; at++) sum = addNumber(sum, numbers[at]);
    return sum;
  }
  if (Array.isArray(value)) return value.reduce(add, sum);
  if (value === undefined) return sum;
  if (typeof value !== "object" || value === null) {
    return [...`${value}`].reduce((sum, letter) => mix(sum, letter.charCodeAt(0)), sum);
  }
  const record = value as Record<string, unknown>;
  return Object.keys(record).sort().reduce((sum, key) => add(sum, record[key]), sum);
}

/** 32 bits that depend on every bit of every number in some plain data. */
export function checksum(value: unknown): number {
  return add(1, value) >>> 0;
}

export function outcomeOf({ analysis, metadata }: CapturedFrame): FrameOutcome {
  const { measuredAs, statistics, result: { sensorRequest, lensCode, ispParams } } = analysis.raw!;
  const { id, exposureUs, analogueGain } = sensorRequest;
  const summed = Object.entries({ measuredAs, statistics, ...ispParams })
    .filter(([, value]) => value !== undefined);
  return {
    request: { id, exposureUs, analogueGain, lensCode },
    metadata,
    checksums: Object.fromEntries(summed.map(([key, value]) => [key, checksum(value)])),
  };
}

export type StoredOutcome = Record<keyof FrameOutcome, Record<string, unknown>>;

/** These come from clocks, counters, other cameras or one picture, and not from the algorithms. */
const UNCOMPARED = /^(id|SensorTimestamp|FrameWallClock|ScalerCrop|Sync\w+)$/;

/** The first key that differs, in words. Keys that the recording lacks are not compared. */
export function firstDifference(live: StoredOutcome, replayed: FrameOutcome): string | undefined {
  const { measuredAs, statistics } = replayed.checksums;
  if (live.checksums.measuredAs === measuredAs && live.checksums.statistics !== statistics) {
    return "the frame's statistics are not those that it gave live";
  }
  for (const part of ["metadata", "request", "checksums"] as const) {
    for (const [key, value] of Object.entries(live[part])) {
      const again = (replayed[part] as Record<string, unknown>)[key];
      if (UNCOMPARED.test(key) || again === value || toJson(again) === toJson(value)) continue;
      if (part === "checksums") return `${key} differs`;
      return `${part}.${key} was ${toJson(value).slice(0, 200)} and is ${
        toJson(again) ?? "absent"
      }`;
    }
  }
}
