/** The outer structure of a tuning file: its header, and its blocks by name. */

import { ALGORITHMS } from "../../algorithms/registry.ts";
import type { Target } from "../../isp/statistics.ts";
import { mismatch } from "./check_block.ts";
import { error, keyWarning, type Path, type Problem, tolerated } from "./findings.ts";
import { NOTE_KEYS, suggestion } from "./keys.ts";
import { type Block, blockOf, isBlock, listOf, scalarOf } from "./values.ts";

const MAX_ALGORITHMS = 256;
const HEADER_KEYS = ["version", "target", "algorithms"];
export const TARGETS: readonly Target[] = ["bcm2835", "pisp"];

export interface TuningEntry {
  name: string;
  value: unknown;
  path: Path;
}

export interface TuningOutline {
  /** Undefined if the file names a target that does not exist. */
  target?: Target;
  entries: TuningEntry[];
  /** The top level's other keys. */
  notes: Block;
  problems: Problem[];
}

function plain(value: unknown): unknown {
  return typeof value === "string" ? scalarOf(value) : value;
}

/** libcamera's other platforms have a list of algorithms at version 1, with no vendor prefixes. */
export function isLibcameraYaml(data: unknown): boolean {
  const { version = 1, algorithms } = blockOf(data);
  const names = listOf(algorithms).flatMap((entry) => Object.keys(blockOf(entry)));
  return plain(version) !== 2 && names.length > 0 && !names.some((name) => name.includes("."));
}

function listedEntries(list: unknown, problems: Problem[]): TuningEntry[] {
  if (!Array.isArray(list)) problems.push(mismatch(["algorithms"], list, "a list of blocks"));
  return listOf(list).flatMap((item, index) => {
    const path = ["algorithms", index];
    if (!isBlock(item)) {
      problems.push(
        tolerated(mismatch(path, item, "a block that names an algorithm"), "it is ignored"),
      );
    }
    return Object.entries(blockOf(item))
      .map(([name, value]) => ({ name, value, path: [...path, name] }));
  });
}

function strayKey(key: string): Problem {
  return keyWarning(
    [key],
    ALGORITHMS.some(({ name }) => name === key)
      ? 'is outside the list of "algorithms", and is ignored'
      : `is unknown, and is ignored${suggestion(key, HEADER_KEYS)}`,
  );
}

export function outlineOf(data: unknown): TuningOutline {
  if (!isBlock(data)) {
    const problem = data === null
      ? { ...error([], ""), message: "the file is empty" }
      : mismatch([], data, "a block of keys and values");
    return { entries: [], notes: {}, problems: [problem] };
  }
  const problems: Problem[] = [];
  const { version: written = 1, target: named = "bcm2835", algorithms, ...rest } = data;
  const version = plain(written);
  const hasList = Object.hasOwn(data, "algorithms");
  const target = TARGETS.find((name) => name === named);
  if (!target) problems.push(mismatch(["target"], named, '"bcm2835" (Pi 4 and older) or "pisp"'));
  const isKnownVersion = typeof version === "number" && version >= 1 && version < 3;
  const wrongVersion = mismatch(["version"], version, "at least 1 and below 3");
  if (typeof version === "number" && version >= 3) problems.push(wrongVersion);
  else if (hasList && !(isKnownVersion && version >= 2) && !isLibcameraYaml(data)) {
    const fault = mismatch(["version"], data.version, "2 for a list of algorithms");
    problems.push(tolerated(fault, "camtool reads the list, but libcamera would skip all of it"));
  } else if (!isKnownVersion) problems.push(tolerated(wrongVersion, "it is read as 1"));

  const isListed = hasList || (isKnownVersion && version >= 2);
  const others = Object.entries(rest);
  const notes = others.filter(([key]) => isListed || NOTE_KEYS.includes(key));
  let entries = isListed
    ? listedEntries(algorithms, problems)
    : others.map(([name, value]): TuningEntry => ({ name, value, path: [name] }));
  entries = entries.filter(({ name }) => !NOTE_KEYS.includes(name));
  if (entries.length > MAX_ALGORITHMS) {
    problems.push(error([], `lists more than ${MAX_ALGORITHMS} algorithms`));
    entries = [];
  }
  const strays = notes.filter(([key]) => !NOTE_KEYS.includes(key)).map(([key]) => strayKey(key));
  return { target, entries, notes: Object.fromEntries(notes), problems: problems.concat(strays) };
}

/** A block's `enabled` flag, which is true unless it says otherwise. */
export function isEnabled({ value }: Pick<TuningEntry, "value">): boolean {
  const flag = plain(blockOf(value).enabled);
  return flag !== false && flag !== 0;
}

/** What is wrong with an enabled block whatever its algorithm is. */
export function checkEntry({ value, path }: TuningEntry): Problem[] {
  if (value !== null && !isBlock(value)) {
    return [mismatch(path, value, "a block of keys and values")];
  }
  const { enabled = true } = blockOf(value);
  const isFlag = plain(enabled) === true || plain(enabled) === 1;
  return isFlag ? [] : [mismatch([...path, "enabled"], enabled, "true or false")];
}
