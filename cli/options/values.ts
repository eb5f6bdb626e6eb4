/** Readers for the values of options. Each throws an error that says what it would accept. */

import type { ModeWish } from "../../camera/mode_selection.ts";
import { liesInUnitSquare, type Rectangle } from "../../common/geometry.ts";

export interface Parser<T> {
  (text: string): T;
  /** The words that it takes, where there is a list of them, for a shell to complete. */
  choices?: readonly string[];
}

const DECIMAL = String.raw`[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?`;
const IS_DECIMAL = new RegExp(`^${DECIMAL}$`, "i");

function expected(what: string): never {
  throw new Error(`use ${what}`);
}

function decimal(text: string): number {
  return IS_DECIMAL.test(text.trim()) && Number.isFinite(Number(text)) ? Number(text) : NaN;
}

export const text: Parser<string> = (given) => given || expected("a value that is not empty");

export const ipv4: Parser<string> = (given) =>
  /^((25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)(\.(?!$)|$)){4}$/.test(given)
    ? given
    : expected("an IPv4 address, such as 192.168.1.20");

export const truth: Parser<boolean> = (given) =>
  /^(1|true|yes|on)$/i.test(given) ||
  (/^(0|false|no|off)$/i.test(given) ? false : expected("1 or 0"));

export function number(min = -Infinity, max = Infinity): Parser<number> {
  const limits = max < Infinity
    ? ` from ${min} to ${max}`
    : min > -Infinity
    ? ` from ${min} up`
    : "";
  return (given) => {
    const value = decimal(given);
    return value >= min && value <= max ? value : expected(`a number${limits}`);
  };
}

export function whole(min: number, max = 2 ** 31 - 1): Parser<number> {
  return (given) => {
    const value = decimal(given);
    const fits = Number.isInteger(value) && value >= min && value <= max;
    return fits ? value : expected(`a whole number from ${min} to ${max}`);
  };
}

export function choice<const T extends string>(...names: T[]): Parser<T> {
  const parse = (given: string): T =>
    names.find((name) => name.toLowerCase() === given.toLowerCase()) ??
      expected(`one of ${names.join(", ")}`);
  return Object.assign(parse, { choices: names });
}

/** A choice of words, each of which stands for a value. */
export function mapped<const T>(values: Record<string, T>): Parser<T> {
  const name = choice(...Object.keys(values));
  return Object.assign((given: string) => values[name(given)], { choices: name.choices });
}

export const tuningTarget = mapped({ pisp: "pisp", vc4: "bcm2835", bcm2835: "bcm2835" });

export function listOf<T>(item: Parser<T>): Parser<T[]> {
  const parse = (given: string): T[] => given.split(",").map((part) => item(part.trim()));
  return Object.assign(parse, { choices: item.choices });
}

export function numbers(count: number, what: string, min = -Infinity): Parser<number[]> {
  return (given) => {
    const values = given.split(",").map(decimal);
    return values.length === count && values.every((value) => value >= min)
      ? values
      : expected(what);
  };
}

function withUnits(units: Record<string, number>, bareUnit: string, what: string): Parser<number> {
  return (given) => {
    const [, digits = "", unit = ""] = new RegExp(`^(${DECIMAL}) *([a-zµ]*)$`, "i").exec(given) ??
      [];
    const name = unit.toLowerCase() || bareUnit;
    const value = decimal(digits) * (Object.hasOwn(units, name) ? units[name] : NaN);
    return value >= 0 && value < Number.MAX_SAFE_INTEGER ? value : expected(what);
  };
}

const MICROSECONDS = { h: 3.6e9, min: 6e7, sec: 1e6, s: 1e6, ms: 1e3, us: 1, "µs": 1, ns: 1e-3 };

export function timeUs(bareUnit: "ms" | "us"): Parser<number> {
  const what = `a time such as 500ms, in h, min, s, ms, us or ns (${bareUnit} if there is no unit)`;
  return withUnits(MICROSECONDS, bareUnit, what);
}

export const bitsPerSecond: Parser<number> = withUnits(
  { bps: 1, b: 1, kbps: 1e3, k: 1e3, mbps: 1e6, m: 1e6 },
  "bps",
  "a bit rate such as 10M, 500k or 2000000",
);

/** Undefined for `0,0,0,0`, which means the whole picture. */
export const fractions: Parser<Rectangle | undefined> = (given) => {
  const what = "x,y,w,h as fractions of the picture that lie inside it, such as 0.25,0.25,0.5,0.5";
  const [x, y, width, height] = numbers(4, what, 0)(given);
  if (x + y + width + height === 0) return undefined;
  const part = { x, y, width, height };
  return liesInUnitSquare(part) ? part : expected(what);
};

export const mode: Parser<ModeWish> = (given) => {
  const exact = /^([a-z]\w*):(\d+)x(\d+)$/i.exec(given);
  if (exact) return { format: exact[1], width: Number(exact[2]), height: Number(exact[3]) };
  const [, width, height, bits, packing] =
    /^([1-9]\d*):([1-9]\d*)(?::(\d+)(?::([PU]))?)?$/i.exec(given) ??
      expected("W:H[:BITS[:P or U]] for the nearest mode, or FORMAT:WxH for one that `list` shows");
  return {
    width: Number(width),
    height: Number(height),
    bitDepth: Number(bits ?? 12),
    packed: packing?.toUpperCase() !== "U",
  };
};

export interface Thumbnail {
  width: number;
  height: number;
  quality: number;
}

export const thumbnail: Parser<Thumbnail | "none"> = (given) => {
  if (given.toLowerCase() === "none") return "none";
  const [width, height, quality] = /^(\d+):(\d+):(\d+)$/.exec(given)?.slice(1).map(Number) ?? [];
  if (quality === 0) return "none";
  const fits = Math.min(width, height) >= 2 && Math.max(width, height) <= 1024 && quality <= 100;
  return fits ? { width, height, quality } : expected("W:H:QUALITY, up to 1024:1024:100, or none");
};

export const settings: Parser<[string, string][]> = (given) =>
  given.split(";").filter((pair) => pair.trim()).map((pair) => {
    const [, name, value] = /^\s*([a-z][\w:-]*)=(.*)$/is.exec(pair) ??
      expected("NAME=VALUE;NAME=VALUE");
    return [name, value];
  });

/** A width or a height in pixels, where 0 leaves it to camtool. */
export const pictureSide: Parser<number> = whole(0, 32_768);
