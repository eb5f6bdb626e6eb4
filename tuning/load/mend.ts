/**
 * Makes a block fit to run where its only faults are ones that libcamera lets pass.
 *
 * The schemas' ranges keep every algorithm's results finite and its work bounded, so they stay. Each
 * value outside them is replaced by the nearest one inside, or by the default where libcamera could not
 * read it either, and gets a warning. One change can bring another fault to light, as when two points
 * of a curve are moved onto each other, so the block is checked again until nothing changes.
 */

import type * as v from "valibot";
import { describeValue, MAX_LIST_LENGTH } from "../../algorithms/schema.ts";
import { clamp } from "../../common/numbers.ts";
import { checkBlock, type CheckedBlock, thinned } from "./check_block.ts";
import { isError, overlapTest, type Path, type Problem, tolerated } from "./findings.ts";
import { nodeOf, resolve, type SchemaNode, stepsOf, unquoted } from "./schema_nodes.ts";
import { isBlock, isNumberList } from "./values.ts";

const MOST_ROUNDS = 8;
/** libcamera reads these into 16 bits, and takes the default for what does not fit. */
const SHORT_KEYS =
  /^(black_level(_\w+)?|offset|frame_period|startup_frames|min_G|threshold_lo|detail_constant|port)$/;

export interface MendedBlock<T = unknown> extends CheckedBlock<T> {
  /** What was checked in the end: the written block, with the changes. */
  mended: unknown;
}

/** Puts `value` at the first `depth` steps of a fault's path, or removes what is there. */
interface Repair {
  depth: number;
  value?: unknown;
  outcome: string;
}

interface Step {
  key?: string | number;
  /** As its parent lists it, and so perhaps optional. */
  declared: SchemaNode;
  node: SchemaNode;
  value: unknown;
}

function stepsTo(declared: SchemaNode, value: unknown, keys: Path, key?: string | number): Step[] {
  const node = resolve(declared, value);
  const child = node.entries?.[keys[0]] ?? node.item ?? node.value;
  const below = keys.length && child
    ? stepsTo(child, Object(value)[keys[0]], keys.slice(1), keys[0])
    : [];
  return [{ key, declared, node, value }, ...below];
}

function limitOf(node: SchemaNode, type: string): number | undefined {
  return stepsOf(node).find((step) => step.type === type)?.requirement as number | undefined;
}

/** Within each column's limits, and without the rows that step back, as libcamera's `ct_curve` is. */
function mendRows(values: number[], { columns, mustRise }: SchemaNode): number[] {
  const width = columns!.length;
  const kept: number[] = [];
  for (let at = 0; at + width <= values.length; at += width) {
    const row = columns!.map(([min, max], column) => clamp(values[at + column], min, max));
    if (!mustRise || !(row[0] < kept.at(-width)! + 1e-6)) kept.push(...row);
  }
  return kept;
}

function repairOfRows(steps: Step[], depth: number): Repair | undefined {
  const { node, value, key } = steps[depth];
  if (!isNumberList(value) || value.length % node.columns!.length) return undefined;
  const rows = mendRows(value.slice(0, MAX_LIST_LENGTH), node);
  if (rows.length === 2 && node.mustRise) {
    return key === "map"
      ? undefined
      : { depth, value: rows[1], outcome: `the curve is read as the constant ${rows[1]}` };
  }
  if (rows.length === node.columns!.length && node.mustRise) return undefined;
  const isStepBack = rows.length < value.length;
  // Other curves that step back are no curves at all to libcamera.
  const isMoved = value.some((x, at) => at % 2 === 0 && x !== clamp(x, ...node.columns![0]));
  if (isStepBack && key !== "ct_curve" && !isMoved) return undefined;
  const outcome = isStepBack ? "points that do not rise are left out" : "the limit is used";
  return { depth, value: rows, outcome };
}

function nearestNumber({ key, node, value }: Step, isInList: boolean): number | undefined {
  if (typeof value !== "number" || !Number.isFinite(value)) return undefined;
  const options = node.type === "union" ? node.options as SchemaNode[] : [node];
  if (options.some(({ type }) => type === "boolean")) {
    return Number.isInteger(value) ? 1 : undefined;
  }
  const range = options.find(({ type }) => type === "number");
  if (!range) return undefined;
  const isWhole = stepsOf(range).some(({ type }) => type === "integer");
  const isUnread = SHORT_KEYS.test(String(key)) && (value < 0 || value > 65535) ||
    isWhole && !isInList && (value < 0 || !Number.isInteger(value));
  if (isUnread) return undefined;
  const [min = -Infinity, max = Infinity] = ["min_value", "max_value"]
    .map((type) => limitOf(range, type));
  return clamp(isWhole ? Math.trunc(value) : value, min, max);
}

/** A repair that keeps as much of the value's sense as the schema allows. */
function closeRepair(steps: Step[], { nearest }: Problem): Repair | undefined {
  const depth = steps.length - 1;
  const [{ node, value }, parent] = [steps[depth], steps[depth - 1]];
  const readAs = (value: unknown): Repair => ({
    depth,
    value,
    outcome: `it is read as ${describeValue(value)}`,
  });
  if (Array.isArray(nearest)) return { depth, value: nearest, outcome: "all count alike" };
  if (nearest !== undefined) return readAs(nearest);
  if (node.columns) return repairOfRows(steps, depth);
  if (parent?.node.columns) return repairOfRows(steps, depth - 1);
  const most = limitOf(node, "max_length");
  if (Array.isArray(value) && most !== limitOf(node, "min_length") && value.length > most!) {
    return { depth, value: value.slice(0, most), outcome: `the first ${most} are used` };
  }
  const number = nearestNumber(steps[depth], Boolean(parent?.node.item));
  return number === undefined || number === value ? undefined : readAs(number);
}

/** Does what libcamera does with a value that it cannot read: as if it were empty, or not there. */
function coarseRepair(steps: Step[]): Repair | undefined {
  const depth = steps.length - 1;
  const { key, node, value, declared } = steps[depth];
  const asEmpty = (value: unknown): Repair => ({ depth, value, outcome: "it is read as empty" });
  if (key === "constraint_modes") return asEmpty({ normal: [] });
  if (node.entries && !isBlock(value) && value !== undefined) return asEmpty({});
  if (node.item && !declared.wrapped && !Array.isArray(value) && !limitOf(node, "min_length")) {
    return asEmpty([]);
  }
  if (steps[depth - 1]?.key?.toString().startsWith("lut_") && typeof value !== "number") {
    return { depth, value: 0, outcome: "it is read as 0" };
  }
  const dropped = steps.findLastIndex((step, at) =>
    step.value !== undefined &&
    (step.declared.wrapped || steps[at - 1]?.node.value || steps[at - 1]?.node.item?.entries)
  );
  if (dropped < 1) return undefined;
  const what = dropped === depth ? "it" : `all of ${JSON.stringify(steps[dropped].key)}`;
  const fallback = steps[dropped].declared.default;
  const instead = typeof fallback === "number" ? `, and ${fallback} is used` : "";
  return { depth: dropped, outcome: `${what} is ignored${instead}` };
}

/** Entries leave their lists only after a round, so that the paths of its other faults hold. */
function apply(steps: Step[], { depth, value }: Repair, gaps: Set<unknown[]>): void {
  const parent = steps[depth - 1].value as Record<string | number, unknown>;
  if (value !== undefined) parent[steps[depth].key!] = value;
  else {
    delete parent[steps[depth].key!];
    if (Array.isArray(parent)) gaps.add(parent);
  }
}

/**
 * Faults at the `refused` paths stay errors. Without that list it is not known what libcamera would
 * refuse, and only numbers out of range are mended.
 */
export function mendBlock<T>(
  schema: v.GenericSchema<unknown, T>,
  block: unknown,
  path: Path,
  refused?: () => Path[],
): MendedBlock<T> {
  let checked = checkBlock(schema, block, path, { isThinned: false });
  if (checked.isValid) return { ...checked, problems: thinned(checked.problems), mended: block };
  const mended = structuredClone(unquoted(nodeOf(schema), block));
  const touchesRefusal = overlapTest(refused?.() ?? []);
  const told = checked.problems.filter((problem) => !isError(problem));
  for (let round = 0; round < MOST_ROUNDS && !checked.isValid; round++) {
    const gaps = new Set<unknown[]>();
    const done = new Map<string, Repair>();
    for (const fault of checked.problems.filter(isError)) {
      const keys = fault.path.slice(path.length);
      const placeOf = (depth: number): string => JSON.stringify(keys.slice(0, depth));
      let repair = keys.map((_, at) => done.get(placeOf(at + 1))).find(Boolean);
      if (!repair) {
        const steps = stepsTo(nodeOf(schema), mended, keys);
        // A curve is mended as a whole, or not at all.
        if (touchesRefusal(steps.at(-2)?.node.columns ? fault.path.slice(0, -1) : fault.path)) {
          continue;
        }
        repair = closeRepair(steps, fault) ?? (refused && coarseRepair(steps));
        const place = fault.path.slice(0, path.length + (repair?.depth ?? 0));
        if (!repair?.depth || touchesRefusal(place)) continue;
        apply(steps, repair, gaps);
        done.set(placeOf(repair.depth), repair);
      }
      told.push(tolerated(fault, repair.outcome));
    }
    if (done.size === 0) break;
    for (const list of gaps) list.splice(0, list.length, ...list.filter(() => true));
    checked = checkBlock(schema, mended, path, { isThinned: false });
  }
  return { ...checked, problems: thinned([...checked.problems.filter(isError), ...told]), mended };
}
