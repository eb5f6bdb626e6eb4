/** Gives every pixel the two colours that the sensor did not measure there. */

import { SITE_PLANES, type StageContext, surroundings } from "./stage_context.ts";
import { PAD, PITCH, SITE } from "../kernels/layout.ts";
import { MOSAIC_PLANES, type Producer } from "../memory/rows.ts";
import { guidedDemosaic } from "./guided_demosaic.ts";

/** `none` shows each sample as a grey pixel, which is all that a mono sensor needs. */
export type DemosaicMethod = keyof typeof METHODS;

function none(context: StageContext, source: Producer): Producer {
  const { kernels, window: { span } } = context;
  const mosaic = context.ring("linear", MOSAIC_PLANES, 1, source);
  return (row, out) =>
    SITE_PLANES.forEach((plane, site) =>
      kernels.spreadGrey(out + site * SITE, mosaic.row(row) + plane, span)
    );
}

function bilinear(context: StageContext, source: Producer): Producer {
  const { kernels, window: { span } } = context;
  const mosaic = context.ring("linear", MOSAIC_PLANES, 3, source);
  return (row, out) =>
    kernels.demosaicBilinear(out, mosaic.row(row - 1), mosaic.row(row), mosaic.row(row + 1), span);
}

function directional(context: StageContext, source: Producer): Producer {
  const { kernels, window: { span } } = context;
  const mosaic = context.ring("linear", MOSAIC_PLANES, 3, source);
  const greens = context.ring("greens", 4, 3, (row, out) => {
    const at = surroundings(mosaic, row);
    for (let site = 0; site < 4; site += 3) {
      kernels.estimateGreen(
        out + PAD + (site & 2) * PITCH,
        span,
        at(site, -2, 0),
        at(site, -1, 0),
        at(site, 0, -1),
        at(site, 0, 1),
        at(site, 0, -2),
        at(site, 0, 2),
      );
    }
  });
  return (row, out) => {
    const above = greens.row(row - 1), here = greens.row(row), below = greens.row(row + 1);
    kernels.fillFromResidues(out, mosaic.row(row), above, here, below, span);
  };
}

const METHODS = { none, bilinear, directional, guided: guidedDemosaic };

/** From linear mosaic rows to linear colour rows. */
export function demosaicStage(
  context: StageContext,
  method: DemosaicMethod,
  source: Producer,
): Producer {
  return METHODS[method](context, source);
}
