/** Compares two tunings by what they do, and not by how they are written. */

import { type AfParameters, resolveRanges } from "../../algorithms/af/schema.ts";
import { evaluateHeld, toCurve } from "../../algorithms/curve.ts";
import type { Tuning } from "../../algorithms/algorithm.ts";
import { CURVE_KEYS, rowLength } from "./write.ts";
import { shapeOf, SHORT_LIST, summarise } from "./summary.ts";
import { type Block, blockOf, isBlock, isNumberList, listOf, rounded } from "../load/values.ts";

export interface Difference {
  /** Such as `rpi.ccm.ccms[4500 K].ccm`. */
  path: string;
  kind: "added" | "removed" | "changed";
  message: string;
}

/** Entries of these lists are matched by a value, so that one more does not shift the rest. */
const ENTRY_KEYS = [["ct", "K"], ["lux", "lux"]];
/** Keys that stand for another unless they are given, by algorithm. */
const FALLBACKS: Record<string, [from: string, ...keys: string[]][]> = {
  "rpi.alsc": [["sigma", "sigma_Cr", "sigma_Cb"]],
  "rpi.black_level": [["black_level", "black_level_r", "black_level_g", "black_level_b"], [
    "black_level_g",
    "black_level_gb",
  ]],
};

/** One spelling for what a block can say in several ways. */
function canonical(name: string, parameters: unknown): Block {
  const block = { ...blockOf(parameters) };
  if (name === "rpi.agc") return { channels: block.channels ?? [block] };
  if (name === "rpi.denoise") return block.normal ? block : { normal: block };
  if (name === "rpi.af") {
    const { ranges, speeds: { normal, fast } } = parameters as AfParameters;
    return {
      ...block,
      ranges: resolveRanges(ranges),
      speeds: { normal, fast: { ...normal, ...fast } },
    };
  }
  const fallbacks = FALLBACKS[name] ?? [];
  for (const [from, ...keys] of fallbacks) for (const key of keys) block[key] ??= block[from];
  if (fallbacks.length) delete block[fallbacks[0][0]];
  return block;
}

function compareCurves(before: number | number[], after: number | number[]): string | undefined {
  const [first, second] = [toCurve(before), toCurve(after)];
  const points = [...first.x, ...second.x]
    .map((x) => ({ x, from: evaluateHeld(first, x), to: evaluateHeld(second, x) }));
  const { x, from, to } = points.reduce((most, point) =>
    Math.abs(point.to - point.from) > Math.abs(most.to - most.from) ? point : most
  );
  if (Math.abs(to - from) <= 1e-9 * Math.abs(from)) return undefined;
  return `the curves differ most at ${x}: ${rounded(from)} -> ${rounded(to)}`;
}

function compareTables(key: string, before: number[], after: number[]): string | undefined {
  const changes = before.map((value, at) => Math.abs(after[at] - value));
  const count = changes.filter(Boolean).length;
  if (count === 0) return undefined;
  const most = changes.indexOf(Math.max(...changes));
  const columns = rowLength(key, before.length);
  const place = columns
    ? `row ${Math.floor(most / columns)}, column ${most % columns}`
    : `[${most}]`;
  const mean = changes.reduce((sum, change) => sum + change) / count;
  return `${count} of ${before.length} in the ${shapeOf(key, before.length)} differ, by ` +
    `${rounded(mean, 3)} on average and most at ${place}: ${before[most]} -> ${after[most]}`;
}

function compareLeaves(key: string, before: unknown, after: unknown): string | undefined {
  const plainly = `${summarise(key, before)} -> ${summarise(key, after)}`;
  if (
    CURVE_KEYS.has(key) &&
    [before, after].every((each) => typeof each === "number" || isNumberList(each))
  ) {
    const change = compareCurves(before as number[], after as number[]);
    return change && ([before, after].flat().length <= SHORT_LIST ? plainly : change);
  }
  if (isNumberList(before) && isNumberList(after) && before.length === after.length) {
    const change = compareTables(key, before, after);
    return change && (before.length <= SHORT_LIST ? plainly : change);
  }
  const numeric = (value: unknown): unknown => typeof value === "boolean" ? Number(value) : value;
  return numeric(before) === numeric(after) ? undefined : plainly;
}

/** The parts of a block or a list of blocks, by how a path names them. */
function partsOf(value: unknown): Map<string, unknown> | undefined {
  if (isBlock(value)) return new Map(Object.entries(value).map(([key, part]) => [`.${key}`, part]));
  if (!Array.isArray(value) || isNumberList(value)) return undefined;
  return new Map(
    listOf(value).map((entry, index) => {
      const [key, unit] = ENTRY_KEYS.find(([key]) => key in blockOf(entry)) ?? [];
      return [key ? `[${blockOf(entry)[key]} ${unit}]` : `[${index}]`, entry];
    }),
  );
}

function compare(path: string, key: string, before: unknown, after: unknown): Difference[] {
  if (before === undefined) return [{ path, kind: "added", message: summarise(key, after) }];
  if (after === undefined) return [{ path, kind: "removed", message: summarise(key, before) }];
  const [first, second] = [partsOf(before), partsOf(after)];
  if (!first || !second) {
    const message = compareLeaves(key, before, after);
    return message ? [{ path, kind: "changed", message }] : [];
  }
  const [[oldDefault], [newDefault]] = [first.keys(), second.keys()];
  const defaults: Difference[] = /(^|_)modes$/.test(key) && oldDefault !== newDefault
    ? [{
      path,
      kind: "changed",
      message: `the default mode ${oldDefault.slice(1)} -> ${newDefault.slice(1)}`,
    }]
    : [];
  return defaults.concat(
    [...new Set([...first.keys(), ...second.keys()])].flatMap((step) =>
      compare(path + step, step.slice(1), first.get(step), second.get(step))
    ),
  );
}

/** The tunings should have one target; tables of two are only reported as different. */
export function diffTunings(before: Tuning, after: Tuning): Difference[] {
  const [first, second] = [before, after].map(({ algorithms, plugins = [] }) =>
    new Map<string, unknown>([
      ...algorithms.map(({ definition: { name }, parameters }) =>
        [name, canonical(name, parameters)] as const
      ),
      ...plugins.map(({ name, block }) => [name, block] as const),
    ])
  );
  const [oldOrder, newOrder] = [first, second]
    .map((blocks) => [...blocks.keys()].filter((name) => first.has(name) && second.has(name)));
  const moved = oldOrder.map((name, at) => name !== newOrder[at]);
  const stretch = (order: string[]): string =>
    order.slice(moved.indexOf(true), moved.lastIndexOf(true) + 1).join(", ");
  return [
    ...compare("target", "target", before.target, after.target),
    ...compare("order", "order", stretch(oldOrder), stretch(newOrder)),
    ...[...new Set([...first.keys(), ...second.keys()])]
      .flatMap((name) => compare(name, name, first.get(name), second.get(name))),
  ];
}
