/** Algorithms that hand their parameters to an ISP block unchanged. */

import { type Algorithm, defineAlgorithm } from "../algorithm.ts";
import { toCurve } from "../curve.ts";
import type { FrameResults } from "../results.ts";
import {
  block,
  defaulted,
  integer,
  levelCurve,
  number,
  optional,
  required,
  table,
} from "../schema.ts";

export function always(results: FrameResults): Algorithm {
  return { prepare: (frame) => void Object.assign(frame.results, results) };
}

export const dpcAlgorithm = defineAlgorithm({
  name: "rpi.dpc",
  writes: ["defectStrength"],
  schema: () =>
    block({ strength: defaulted(integer(0, 2), 1, "0 is off, 1 normal and 2 strong.") }),
  create: ({ strength }) => always({ defectStrength: strength }),
});

const shiftTable = table(number(-16, 16), 81);

export const cacAlgorithm = defineAlgorithm({
  name: "rpi.cac",
  writes: ["chromaticAberration"],
  schema: () =>
    block({
      lut_rx: optional(
        shiftTable,
        "How far the lens shifts red to the right, in pixels, on a 9x9 grid.",
      ),
      lut_ry: optional(shiftTable, "Red's shift down."),
      lut_bx: optional(shiftTable, "Blue's shift across."),
      lut_by: optional(shiftTable, "Blue's shift down."),
      strength: defaulted(number(-16, 16), 1, "A factor on every shift."),
    }),
  create({ lut_rx, lut_ry, lut_bx, lut_by, strength }, { onNotice }) {
    const tables = [lut_rx, lut_ry, lut_bx, lut_by].filter((shifts) => shifts !== undefined);
    if (tables.length < 4) {
      if (tables.length > 0) onNotice("rpi.cac is off: it needs all four of its tables");
      return {};
    }
    const [rx, ry, bx, by] = tables.map((shifts) => shifts.map((shift) => shift * strength));
    return always({ chromaticAberration: { rx, ry, bx, by } });
  },
});

export const decompandAlgorithm = defineAlgorithm({
  name: "rpi.decompand",
  writes: ["decompand"],
  schema: () =>
    block({
      decompand_curve: required(levelCurve, "From the sensor's levels to linear ones."),
      bitdepth: defaulted(integer(0, 16), 0, "Applies only to modes of this depth; 0 is all."),
    }),
  create({ decompand_curve, bitdepth }) {
    const curve = toCurve(decompand_curve);
    const write = (modeDepth: number, results: FrameResults): void => {
      if (bitdepth === 0 || bitdepth === modeDepth) results.decompand = curve;
    };
    return {
      configure: (mode, results) => write(mode.bitDepth, results),
      prepare: (frame) => write(frame.mode.bitDepth, frame.results),
    };
  },
});

export const saturationAlgorithm = defineAlgorithm({
  name: "rpi.saturation",
  writes: ["saturationShifts"],
  schema: () =>
    block({
      shift_r: defaulted(integer(0, 2), 0, "Bits of headroom kept above white in red."),
      shift_g: defaulted(integer(0, 2), 0, "The same for green."),
      shift_b: defaulted(integer(0, 2), 0, "The same for blue."),
    }),
  create: ({ shift_r: r, shift_g: g, shift_b: b }) => always({ saturationShifts: { r, g, b } }),
});
