/** Tone mapping: sets each pixel's gain from the brightness around it, by a curve. */

import { clamp } from "../../../common/numbers.ts";
import type { StageContext } from "./stage_context.ts";
import type { CurveTable } from "./curves.ts";
import type { Address } from "../kernels/link.ts";
import { LINEAR_WHITE, PAD, PITCH, SITE } from "../kernels/layout.ts";
import type { Tonemap } from "../../params.ts";
import { COLOUR_PLANES, type Producer } from "../memory/rows.ts";
import { toShare } from "./noise.ts";
import { smoothedRows, type SmoothingPass, smoothingReach } from "./smoothing.ts";

const MAX_PASSES = 3;
/** The table's entries have one more bit than linear values. */
export const TONE_TABLE_TOP = 2 * LINEAR_WHITE;

export interface TonemapPlan {
  table: Address;
  strength: number;
  keepsHue: boolean;
  /** Absent where nothing counts as detail, so that the curve acts on each pixel alone. */
  detail?: { constant: number; slope: number; passes: SmoothingPass[] };
}

/** `gain` is what the levels have been multiplied by, and `headroom` what divided by. */
export function planTonemap(
  params: Tonemap,
  table: CurveTable,
  gain: number,
  headroom: number,
  keepsHue = false,
): TonemapPlan {
  const shrunk = (values: readonly number[]): number[] =>
    headroom === 1 ? [...values] : [...values.map((value) => value / headroom), 65535];
  const constant = clamp(Math.round(params.detailConstant * gain / headroom / 4), 0, LINEAR_WHITE);
  const slope = toShare(params.detailSlope);
  const depth = MAX_PASSES * Math.min(1, Math.log2(1 + Math.max(0, params.iirStrength)) / 4);
  const passes = Array.from({ length: Math.ceil(depth) }, (_, pass) => (
    { constant, slope, strength: toShare(depth - pass) }
  ));
  return {
    table: table.hold({ x: shrunk(params.curve.x), y: shrunk(params.curve.y) }),
    strength: clamp(params.strength, 0, 16),
    keepsHue,
    detail: constant > 0 || slope > 0 ? { constant, slope, passes } : undefined,
  };
}

export function tonemapStage(context: StageContext, plan: TonemapPlan, source: Producer): Producer {
  const { kernels, window: { span } } = context;
  const { detail } = plan;
  const brightness = context.scratch.planes("tone", 3) + PAD;
  const base = detail ? brightness + PITCH : brightness;
  const mapped = brightness + 2 * PITCH;
  const mapRow = (out: Address, colours: Address, localMean: Address): void => {
    for (let site = 0; site < 4 * SITE; site += SITE) {
      kernels.takeBrightness(brightness, colours + site, span);
      if (detail) {
        kernels.removeDetail(base, brightness, localMean, span, detail.constant, detail.slope);
      }
      kernels.copyPlane(mapped, base, span);
      kernels.lookUp(mapped, span, plan.table);
      kernels.applyTone(
        out + site,
        colours + site,
        span,
        brightness,
        base,
        mapped,
        plan.strength,
        +plan.keepsHue,
      );
    }
  };
  if (!detail) {
    return (row, out) => {
      source(row, out);
      mapRow(out, out, brightness);
    };
  }
  const colours = context.ring(
    "before tonemap",
    COLOUR_PLANES,
    smoothingReach(MAX_PASSES) + 1,
    source,
  );
  const means = smoothedRows(
    context,
    "local mean",
    1,
    detail.passes,
    (row, out) => kernels.takeCellBrightness(out + PAD, colours.row(row), span),
  );
  return (row, out) => {
    const localMean = means.row(row) + PAD;
    mapRow(out, colours.row(row), localMean);
  };
}
