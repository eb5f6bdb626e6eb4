/**
 * The pieces from which parameter schemas are made. Each piece's message is a noun phrase that
 * says what is allowed, so that errors and the reference tables can both use it.
 */

import * as v from "valibot";

export const FULL_SCALE = 65535;
export const LEVELS = FULL_SCALE + 1;

/** Far above any real list, and low enough to keep every frame's work bounded. */
export const MAX_LIST_LENGTH = 4096;
const MAX_FRAMES = 1_000_000;

type Schema<T> = v.GenericSchema<T>;

export function number(min: number, max: number): Schema<number> {
  const allowed = `a number from ${min} to ${max}`;
  return v.pipe(v.number(allowed), v.minValue(min, allowed), v.maxValue(max, allowed));
}

export function integer(min: number, max: number): Schema<number> {
  const allowed = `a whole number from ${min} to ${max}`;
  return v.pipe(
    v.number(allowed),
    v.integer(allowed),
    v.minValue(min, allowed),
    v.maxValue(max, allowed),
  );
}

export const share = number(0, 1);
export const level = number(0, FULL_SCALE);
export const kelvin = number(100, 100_000);
export const frames = integer(0, MAX_FRAMES);
export const flag: Schema<number | boolean> = v.union(
  [v.boolean(), v.picklist([0, 1])],
  "0, 1, true or false",
);

export function list<S extends v.GenericSchema>(
  item: S,
  minLength: number,
  maxLength = MAX_LIST_LENGTH,
): v.GenericSchema<v.InferInput<S>[], v.InferOutput<S>[]> {
  const count = minLength === maxLength ? minLength : `${minLength} to ${maxLength}`;
  const allowed = `a list of ${count} entries`;
  return v.pipe(
    v.array(item, allowed),
    v.minLength(minLength, allowed),
    v.maxLength(maxLength, allowed),
  );
}

export function table(item: Schema<number>, length: number): Schema<number[]> {
  return list(item, length, length);
}

export function block<E extends v.ObjectEntries>(entries: E): v.ObjectSchema<E, string> {
  return v.object(entries, "a block of keys and values");
}

/** Blocks under names of the user's choosing, of which the first is the default. */
export function named<S extends v.GenericSchema>(
  item: S,
  leastCount = 1,
): v.GenericSchema<Record<string, v.InferInput<S>>, Record<string, v.InferOutput<S>>> {
  const allowed = `a block of ${leastCount} to 64 named entries`;
  return v.pipe(
    v.record(v.string(), item, allowed),
    v.minEntries(leastCount, allowed),
    v.maxEntries(64, allowed),
  );
}

/** What a cross-field check found: where, below the value checked, and what is allowed there. */
export interface SchemaFault {
  path: readonly (string | number)[];
  allowed: string;
  /** The allowed value that is nearest to what was meant, if there is one. */
  nearest?: number | number[];
}

/** A copy with NaN, which fails every comparison, in place of each part that has an issue. */
export function withoutFaults<T>(value: T, issues: readonly v.BaseIssue<unknown>[] = []): T {
  if (issues.length === 0) return value;
  const copy = structuredClone(value);
  for (const { path } of issues) {
    if (!path) continue;
    let parent: unknown = copy;
    for (const { key } of path.slice(0, -1)) parent = Reflect.get(Object(parent), key as string);
    Reflect.set(Object(parent), path.at(-1)!.key as string, NaN);
  }
  return copy;
}

/**
 * Adds a check across a value's fields. It also runs when some of them are faulty, so that one
 * error hides no other, and then finds NaN in their place.
 */
export function checked<S extends v.GenericSchema>(
  schema: S,
  findFaults: (value: v.InferOutput<S>) => SchemaFault | readonly SchemaFault[] | false | undefined,
): v.GenericSchema<v.InferInput<S>, v.InferOutput<S>> {
  return v.pipe(
    schema,
    v.rawCheck<v.InferOutput<S>>(({ dataset, addIssue }) => {
      if (dataset.issues?.some(({ kind, path }) => kind === "schema" && !path)) return;
      const sound = withoutFaults(dataset.value as v.InferOutput<S>, dataset.issues);
      for (const fault of [findFaults(sound) || []].flat()) {
        let value: unknown = dataset.value;
        const [first, ...rest] = fault.path.map((key): v.UnknownPathItem => {
          const input = value;
          value = (input as Record<string | number, unknown>)[key];
          return { type: "unknown", origin: "value", input, key, value };
        });
        // An issue has no field for values of our own, so this one travels as text.
        const expected = fault.nearest === undefined
          ? undefined
          : `=${JSON.stringify(fault.nearest)}`;
        addIssue({
          message: fault.allowed,
          expected,
          input: value,
          path: first && [first, ...rest],
        });
      }
    }),
  );
}

/** The `nearest` of the fault behind an issue. */
export function nearestOf({ type, expected }: v.BaseIssue<unknown>): SchemaFault["nearest"] {
  return type === "raw_check" && expected?.startsWith("=")
    ? JSON.parse(expected.slice(1))
    : undefined;
}

/** A block with two layouts, told apart by whether it has `key`. */
export function layouts<A extends v.GenericSchema, B extends v.GenericSchema>(
  key: string,
  withKey: A,
  plain: B,
): v.GenericSchema<unknown, v.InferOutput<A | B>> {
  const schema = v.lazy((input) => Object.hasOwn(Object(input), key) ? withKey : plain);
  return Object.assign(schema, { layouts: { key, withKey, plain } });
}

/** A flat list of rows whose first column rises. `columns` gives each column's limits. */
export function rows(
  columns: readonly (readonly [min: number, max: number])[],
  { leastRows = 2, mustRise = true } = {},
): Schema<number[]> {
  const width = columns.length;
  const schema = checked(list(v.number("a number"), leastRows * width), (values) => {
    if (values.length % width) return { path: [], allowed: `a list in groups of ${width} numbers` };
    const faults: SchemaFault[] = [];
    let last = NaN;
    for (const [index, value] of values.entries()) {
      const [min, max] = columns[index % width];
      if (value < min || value > max) {
        faults.push({ path: [index], allowed: `a number from ${min} to ${max}` });
      } else if (mustRise && index % width === 0) {
        if (value < last + 1e-6) {
          faults.push({ path: [index], allowed: `above ${last}, since the curve rises` });
        }
        last = value;
      }
    }
    return faults;
  });
  return Object.assign(schema, { columns, mustRise });
}

/** Pairs of x and y with x rising, or one number for a constant. */
export function curve(maxX: number, minY: number, maxY: number): Schema<number | number[]> {
  return v.union(
    [number(minY, maxY), rows([[0, maxX], [minY, maxY]])],
    `x, y pairs with x rising, or one y; y from ${minY} to ${maxY}`,
  );
}

export const MAX_LUX = 10_000_000;
export const levelCurve = curve(LEVELS, 0, LEVELS);

/** Finds each entry of a list whose `key` is not above the one before. */
export function findUnordered<K extends string>(
  entries: readonly Record<K, number>[],
  key: K,
): SchemaFault[] {
  return entries.flatMap((entry, index) => {
    const before = entries[index - 1]?.[key];
    return entry[key] <= before
      ? [{ path: [index, key], allowed: `above ${before}, the entry before` }]
      : [];
  });
}

export function required<S extends v.GenericSchema>(
  schema: S,
  description: string,
): v.GenericSchema<v.InferInput<S>, v.InferOutput<S>> {
  return v.pipe(schema, v.description(description));
}

export function optional<S extends v.GenericSchema>(
  schema: S,
  description: string,
): v.OptionalSchema<v.GenericSchema<v.InferInput<S>, v.InferOutput<S>>, undefined> {
  return v.optional(required(schema, description));
}

export function defaulted<S extends v.GenericSchema>(
  schema: S,
  fallback: v.InferInput<S> & NonNullable<unknown>,
  description: string,
): v.OptionalSchema<v.GenericSchema<unknown, v.InferOutput<S>>, NonNullable<unknown>> {
  return v.optional(required(schema, description), fallback);
}

export function convergenceFrames(fallback: number): ReturnType<typeof defaulted<Schema<number>>> {
  const about = "Frames that libcamera drops at the start. camtool waits until it settles instead.";
  return defaulted(frames, fallback, about);
}

/** One line for a failed check: the key path below `root`, the value and what is allowed. */
export function describeIssue(issue: v.BaseIssue<unknown>, root = ""): string {
  const path = (issue.path ?? []).reduce(
    (text, { key }) => typeof key === "number" ? `${text}[${key}]` : `${text}${text && "."}${key}`,
    root,
  ) || "the top level";
  if (issue.input === undefined) return `${path} is missing`;
  return `${path} is ${describeValue(issue.input)}, but must be ${issue.message}`;
}

export function describeValue(value: unknown): string {
  if (Array.isArray(value)) return `a list of ${value.length}`;
  if (typeof value === "string") return JSON.stringify(value.slice(0, 60));
  return typeof value === "object" && value !== null ? "a block" : String(value);
}
