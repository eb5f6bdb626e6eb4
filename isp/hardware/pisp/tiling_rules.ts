/**
 * The rules that tiles must obey, on one axis. The driver checks none of them, and warns that a
 * bad tile can lock the hardware. They are what libpisp's own limits and checks demand.
 */

import {
  type Axis,
  type BranchAxis,
  CONTEXT,
  lengthOf,
  MAX_SPAN,
  MIN_SPAN,
  needsOf,
  type Span,
  type Strip,
  UNITY,
} from "./axis.ts";

export type Rule =
  | "format"
  | "scale"
  | "grid"
  | "size"
  | "input alignment"
  | "context"
  | "cover"
  | "output alignment"
  | "least"
  | "most"
  | "fields";

export interface Fault {
  rule: Rule;
  detail: string;
}

export function scaleFault({ downscale, resample }: BranchAxis): Fault | undefined {
  const isAveraging = downscale >= 2 * UNITY && downscale <= 8 * UNITY;
  if (downscale !== 0 && downscale !== UNITY && !isAveraging) {
    return { rule: "scale", detail: "the downscaler shrinks by 2 to 8 times, or not at all" };
  }
  if (resample !== 0 && !(resample >= UNITY / 16 && resample < 16 * UNITY)) {
    return { rule: "scale", detail: "the resampler changes a size by at most 16 times" };
  }
}

function brokenByInput(axis: Axis, input: Span): Rule | undefined {
  const { frameLength, inputAlignment } = axis;
  const length = lengthOf(input);
  if (length < MIN_SPAN || length > MAX_SPAN[axis.direction]) return "size";
  if (input.start < 0 || input.end > frameLength) return "size";
  const isEndAligned = input.end === frameLength || input.end % inputAlignment === 0;
  if (input.start % inputAlignment !== 0 || !isEndAligned) return "input alignment";
}

function brokenByOutput(
  axis: Axis,
  branch: BranchAxis,
  { input, output, isFirst }: { input: Span; output: Span; isFirst: boolean },
): Rule | undefined {
  const place = branch.isFlipped ? branch.outputLength - output.end : output.start;
  if (place % branch.alignment !== 0) return "output alignment";
  const { middle, crop } = needsOf(branch, output, isFirst);
  const mayBeShort = axis.direction === "across" && output.end === branch.outputLength;
  const least = Math.min(lengthOf(crop), lengthOf(middle), lengthOf(output));
  if (least < (mayBeShort ? 1 : MIN_SPAN)) return "least";
  if (Math.max(lengthOf(middle), lengthOf(output)) > MAX_SPAN[axis.direction]) return "most";
  const before = branch.cropStart + crop.start - input.start;
  const after = input.end - branch.cropStart - crop.end;
  if (before < (input.start === 0 ? 0 : CONTEXT)) return "context";
  if (after < (input.end === axis.frameLength ? 0 : CONTEXT)) return "context";
}

/** The first rule that the strips break, if any. */
export function axisFault(axis: Axis, strips: readonly Strip[]): Fault | undefined {
  const name = axis.direction === "across" ? "column" : "row";
  for (const [index, { input, outputs }] of strips.entries()) {
    const rule = outputs.some(Boolean) ? brokenByInput(axis, input) : "cover";
    if (rule) return { rule, detail: `${name} ${index}, at ${input.start} to ${input.end}` };
  }
  for (const [number, branch] of axis.branches.entries()) {
    if (!branch) continue;
    let done = 0;
    for (const [index, { input, outputs }] of strips.entries()) {
      const output = outputs[number];
      if (!output) continue;
      const rule = output.start !== done || output.end > branch.outputLength
        ? "cover"
        : brokenByOutput(axis, branch, { input, output, isFirst: index === 0 });
      if (rule) return { rule, detail: `branch ${number} in ${name} ${index}` };
      done = output.end;
    }
    if (done !== branch.outputLength) {
      return { rule: "cover", detail: `the ${name}s of branch ${number} stop at ${done}` };
    }
  }
}
