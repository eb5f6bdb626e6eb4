/** Reads the values that rpicam-apps lets through, and that camtool's own name refuses. */

import { existsSync } from "node:fs";
import type { Rectangle } from "../../common/geometry.ts";
import { clamp } from "../../common/numbers.ts";
import type { GivenOption, Option, OptionTable } from "../options/option.ts";
import { resolveValues } from "../options/parse.ts";
import { notice } from "../terminal/messages.ts";

/** Gives the text to read in place of a refused one: "" for none, and undefined to refuse it. */
type Remedy = (text: string) => string | undefined;

function within(min: number, max: number): Remedy {
  return (text) => /^-?\d+$/.test(text) ? `${clamp(Number(text), min, max)}` : undefined;
}

/** A rectangle that is malformed counts as not given, and one that sticks out is moved inside. */
function rectangleInside(text: string): string {
  const [x, y, ...sides] = text.split(",").slice(0, 4).map(parseFloat);
  const [width, height] = sides.map((side) => Math.min(side, 1));
  if (!(width > 0 && height > 0) || Number.isNaN(x + y)) return "";
  const inside: Rectangle = {
    x: clamp(x, 0, 1 - width),
    y: clamp(y, 0, 1 - height),
    width,
    height,
  };
  return Object.values(inside).join();
}

const REMEDIES: Record<string, Remedy> = {
  "roi": rectangleInside,
  "autofocus-window": rectangleInside,
  "quality": within(1, 100),
  "verbose": within(0, 2),
  "framerate": (text) => Number(text) === -1 ? "" : undefined,
  "rotation": (text) => /^-?\d+$/.test(text) ? `${(Number(text) % 360 + 360) % 360}` : undefined,
};

function lenient(name: string, option: Option, remarks: Set<string>): Option {
  const parse = (text: string): unknown => {
    try {
      return option.parse(text);
    } catch (error) {
      // Scripts pass a variable that is not set.
      if (text === "" && !option.repeats) return undefined;
      const other = REMEDIES[name]?.(text);
      if (other === undefined) throw error;
      remarks.add(other ? `Using --${name} ${other}, not ${text}` : `Ignoring --${name} ${text}`);
      return other ? option.parse(other) : undefined;
    }
  };
  // These do what they ask for, and a script's log is better without a notice on every run.
  const isMet = ["nopreview", "inline", "flush"].includes(name);
  return { ...option, parse, bare: option.bare ?? "", status: isMet ? undefined : option.status };
}

/** As `resolveValues`, with a notice for each value that was changed or left out. */
export async function resolveLeniently(
  given: readonly GivenOption[],
  table: OptionTable,
): Promise<Record<string, unknown>> {
  const remarks = new Set<string>();
  const missing = given.filter(({ name, text }) => name === "config" && !existsSync(text));
  for (const { text } of missing) remarks.add(`Ignoring --config ${text}: there is no such file`);
  const options = Object.entries(table)
    .map(([name, option]) => [name, lenient(name, option, remarks)]);
  const values = await resolveValues(
    given.filter((setting) => !missing.includes(setting)),
    Object.fromEntries(options),
  );
  // Only now is it known whether -v 0 was given.
  remarks.forEach((remark) => notice(remark));
  return values;
}
