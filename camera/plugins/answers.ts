/** Checks what a plug-in sends back. Every size is bounded before anything is walked. */

import * as v from "valibot";
import { isPluginName, PLUGIN_NAME_RULE } from "../../algorithms/custom/plugin_rules.ts";
import { number } from "../../algorithms/schema.ts";
import { reasonOf } from "../../common/errors.ts";
import { checkDetailRequest, isRecord } from "../../isp/plugin_statistics/check_request.ts";
import type { PluginResult } from "./api.ts";

const MAX_TEXT_CHARACTERS = 256;
const MAX_METADATA_KEYS = 64;
const MAX_METADATA_NUMBERS = 256;
const MAX_HDR_CHANNELS = 8;
const MAX_FINDINGS = 100;

type Schema<T> = v.GenericSchema<unknown, T>;

/** One line that cannot drive a terminal, nor pass for another line of a metadata file. */
export function oneLine(text: string, mostCharacters = 500): string {
  return text.slice(0, mostCharacters).toWellFormed().replace(/[\p{Cc}\u2028\u2029]/gu, " ");
}

function fields<T extends v.ObjectEntries>(entries: T) {
  const known = `left out; the keys are ${Object.keys(entries).join(", ")}`;
  return v.pipe(
    v.custom<v.InferInput<v.StrictObjectSchema<T, undefined>>>(isRecord, "an object"),
    v.strictObject(entries, (issue) => issue.expected === "never" ? known : "given"),
  );
}

function named<T>(item: Schema<T>, mostKeys: number): Schema<Record<string, T>> {
  return v.pipe(
    v.custom<Record<string, unknown>>(
      (value) => isRecord(value) && Object.keys(value).length <= mostKeys,
      `an object with at most ${mostKeys} keys`,
    ),
    v.record(v.pipe(v.string(), v.regex(/^[\w-]{1,64}$/, "named by a plain word")), item),
  );
}

function isPluginValue(value: unknown): boolean {
  if (typeof value === "string") return value.length <= MAX_TEXT_CHARACTERS;
  if (!Array.isArray(value)) return typeof value === "boolean" || Number.isFinite(value);
  return value.length <= MAX_METADATA_NUMBERS && Array.from(value).every(Number.isFinite);
}

const { optional } = v;
const converged = optional(v.boolean("true or false"));
const exposure = { exposureUs: optional(number(0, 1e12)), gain: optional(number(0, 1e9)) };
const channelGain = number(1 / 64, 64);

const RESULT = fields({
  ae: optional(fields({
    ...exposure,
    hdr: optional(named(fields(exposure), MAX_HDR_CHANNELS)),
    frameDurationUs: optional(number(1, 1e12)),
    iris: optional(number(-(2 ** 31), 2 ** 31)),
    converged,
  })),
  awb: optional(fields({
    gains: optional(v.pipe(
      fields({ r: channelGain, gr: channelGain, gb: channelGain, b: channelGain }),
      v.check(
        (gains) => Math.max(...Object.values(gains)) <= 64 * Math.min(...Object.values(gains)),
        "within 64 times each other",
      ),
    )),
    temperatureK: optional(number(1000, 50_000)),
    smoothing: optional(number(0, 1)),
    converged,
  })),
  af: optional(fields({
    lensPosition: optional(number(-1000, 1000)),
    zoom: optional(number(-(2 ** 31), 2 ** 31)),
    state: optional(
      v.picklist(["idle", "scanning", "focused", "failed"], "idle, scanning, focused or failed"),
    ),
  })),
  statistics: optional(fields({
    ae: optional(v.unknown()),
    awb: optional(v.unknown()),
    af: optional(v.unknown()),
  })),
  metadata: optional(named(
    optional(v.pipe(
      v.custom(
        isPluginValue,
        `a finite number, true, false, up to ${MAX_TEXT_CHARACTERS} characters, ` +
          `or an array of up to ${MAX_METADATA_NUMBERS} finite numbers`,
      ),
      v.transform((value) => typeof value === "string" ? oneLine(value) : value),
    )),
    MAX_METADATA_KEYS,
  )),
});

const DESCRIPTION = v.object({
  name: v.custom<string>(isPluginName, PLUGIN_NAME_RULE),
  mode: optional(v.picklist(["replace", "after"], "replace or after"), "replace"),
});

function firstOf<T>(item: Schema<T>, most: number): Schema<T[]> {
  const list = v.custom<unknown[]>(Array.isArray, "a list");
  return v.pipe(list, v.transform((items) => items.slice(0, most)), v.array(item));
}

const FINDINGS = firstOf(
  v.object({
    path: firstOf(v.union([v.string(), v.number()], "a key"), MAX_FINDINGS),
    message: v.pipe(v.string("text"), v.transform((text) => oneLine(text))),
  }),
  MAX_FINDINGS,
);

function check<T>(schema: Schema<T>, value: unknown, subject: string): T {
  const result = v.safeParse(schema, value, { abortEarly: true });
  if (result.success) return result.output;
  const [issue] = result.issues;
  const isPlain = typeof issue.input !== "object" && issue.expected !== "never";
  const found = isPlain ? `is ${oneLine(issue.received, 40)}, but ` : "";
  const where = oneLine(v.getDotPath(issue) ?? subject, 100);
  throw new Error(`its ${where} ${found}must be ${issue.message}`);
}

export function checkDescription(value: unknown): v.InferOutput<typeof DESCRIPTION> {
  return check(DESCRIPTION, value, "description");
}

export function checkFindings(value: unknown): v.InferOutput<typeof FINDINGS> {
  return check(FINDINGS, value, "schema's verdict");
}

function checkResult(value: unknown): PluginResult {
  const result = check(RESULT, value ?? {}, "result");
  if (!result.statistics) return result as PluginResult;
  const parts = Object.entries(result.statistics).filter(([, part]) => part !== undefined);
  try {
    const wanted = checkDetailRequest(
      Object.fromEntries(parts.filter(([, part]) => part !== null)),
    );
    return { ...result, statistics: { ...Object.fromEntries(parts), ...wanted } } as PluginResult;
  } catch (cause) {
    throw new Error(reasonOf(cause).replace(/^The /, "its "), { cause });
  }
}

/** One result for each camera. */
export function checkAnswer(answer: unknown, cameraCount: number): PluginResult[] {
  if (!Array.isArray(answer)) return Array(cameraCount).fill(checkResult(answer));
  if (answer.length === cameraCount) return Array.from(answer, checkResult);
  throw new Error(`it gave ${answer.length} results for ${cameraCount} camera(s)`);
}
