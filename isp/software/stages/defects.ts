/** Two repairs to raw samples: mending defective pixels, and evening out the two greens. */

import { clamp } from "../../../common/numbers.ts";
import { SITE_PLANES, type StageContext, surroundings } from "./stage_context.ts";
import type { IspParams } from "../../params.ts";
import { MOSAIC_PLANES, type Producer } from "../memory/rows.ts";
import { toShare } from "./noise.ts";

/** How far a defect must stand out in the dark, in raw values: one step of a 10-bit sensor. */
const LEAST_DEFECT = 32;

export interface DefectsPlan {
  isStrong: boolean;
}

export function defectsStage(
  context: StageContext,
  plan: DefectsPlan,
  black: number,
  source: Producer,
): Producer {
  const { kernels, window: { span } } = context;
  const raw = context.ring("before dpc", MOSAIC_PLANES, 3, source);
  return (row, out) => {
    const at = surroundings(raw, row);
    for (let site = 0; site < 4; site++) {
      kernels.mendDefects(
        out + SITE_PLANES[site],
        span,
        at(site, -2, -2),
        at(site, -2, 0),
        at(site, -2, 2),
        at(site, -1, -2),
        at(site, -1, 0),
        at(site, -1, 2),
        at(site, -2, -1),
        at(site, -2, 1),
        black,
        LEAST_DEFECT,
        +plan.isStrong,
      );
    }
  };
}

export interface GreensPlan {
  offset: number;
  slope: number;
}

export function planGreens(
  { offset, slope }: NonNullable<IspParams["greenEqualisation"]>,
): GreensPlan {
  return { offset: clamp(Math.round(offset / 2), 0, 32767), slope: toShare(slope) };
}

export function greensStage(
  context: StageContext,
  plan: GreensPlan,
  black: number,
  source: Producer,
): Producer {
  const { kernels, window: { span } } = context;
  const raw = context.ring("before geq", MOSAIC_PLANES, 3, source);
  return (row, out) => {
    const above = raw.row(row - 1), here = raw.row(row), below = raw.row(row + 1);
    kernels.equaliseGreens(out, above, here, below, span, black, plan.offset, plan.slope);
  };
}
