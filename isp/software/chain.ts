/**
 * The order of the stages.
 *
 * A stage is a function that writes one row of 2x2 cells when asked, and gets its input by asking
 * the stage before. One that looks at neighbouring rows holds the last few in a ring, so that each
 * is made once. Asking the last stage for a row thus pulls just enough of the frame through all of
 * them.
 *
 * Defects and noise are dealt with first, while the samples are still as the sensor made them and
 * their noise is known. The gains then make them proportional to light and balance the colours.
 * Demosaicing gives each pixel all three colours, for colour denoise, tone mapping and the colour
 * matrix. The gamma curve makes display values, and sharpening works on those.
 */

import type { StageContext } from "./stages/stage_context.ts";
import type { FramePlan } from "./frame_plan.ts";
import type { Address } from "./kernels/link.ts";
import type { Producer } from "./memory/rows.ts";
import { aberrationStage } from "./stages/aberration.ts";
import { colourStage } from "./stages/colour.ts";
import { colourDenoiseStage } from "./stages/colour_denoise.ts";
import { defectsStage, greensStage } from "./stages/defects.ts";
import { demosaicStage } from "./stages/demosaic.ts";
import { linearRows } from "./stages/gains.ts";
import { sharpenStage } from "./stages/sharpen.ts";
import { spatialStage } from "./stages/spatial.ts";
import { stitchStage } from "./stages/stitch.ts";
import { temporalStage } from "./stages/temporal.ts";
import { tonemapStage } from "./stages/tonemap.ts";
import { unpackStage } from "./stages/unpack.ts";

function thenInPlace(source: Producer, change: (row: number, out: Address) => void): Producer {
  return (row, out) => {
    source(row, out);
    change(row, out);
  };
}

/** The stages in order, from the sensor's bytes to rows of display values. */
export function chainStages(context: StageContext, plan: FramePlan): Producer {
  const { black, noiseOrigin } = plan;
  let rows = unpackStage(context, plan.unpack);
  if (plan.defects) rows = defectsStage(context, plan.defects, black, rows);
  if (plan.greens) rows = greensStage(context, plan.greens, black, rows);
  if (plan.temporal) rows = temporalStage(context, plan.temporal, plan, rows);
  if (plan.spatial) rows = spatialStage(context, plan.spatial, noiseOrigin, rows);
  if (plan.stitch) rows = stitchStage(context, plan.stitch, black, rows);
  rows = linearRows(context, plan.gains, plan.keepsRaw, rows);
  if (plan.aberration) rows = aberrationStage(context, plan.aberration, rows);
  rows = demosaicStage(context, plan.demosaic, rows);
  if (plan.colourDenoise) rows = colourDenoiseStage(context, plan.colourDenoise, rows);
  if (plan.tonemap) rows = tonemapStage(context, plan.tonemap, rows);
  rows = thenInPlace(rows, colourStage(context, plan.colour));
  return plan.sharpen ? sharpenStage(context, plan.sharpen, rows) : rows;
}
