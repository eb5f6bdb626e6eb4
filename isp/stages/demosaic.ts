import { type Context, SITE_PLANES } from "../context.ts";
import { SITE } from "../kernels/layout.ts";
import { MOSAIC_PLANES, type Producer } from "../rows.ts";

/** `none` shows each sample as a grey pixel, which is all that a mono sensor needs. */
export type DemosaicMethod = "none" | "bilinear";

/** From linear mosaic rows to linear colour rows. */
export function demosaicStage(
  context: Context,
  method: DemosaicMethod,
  source: Producer,
): Producer {
  const { kernels, window: { span } } = context;
  const mosaic = context.ring("linear", MOSAIC_PLANES, 3, source);
  if (method === "none") {
    return (row, out) =>
      SITE_PLANES.forEach((plane, site) =>
        kernels.spreadGrey(out + site * SITE, mosaic.row(row) + plane, span)
      );
  }
  return (row, out) =>
    kernels.demosaicBilinear(out, mosaic.row(row - 1), mosaic.row(row), mosaic.row(row + 1), span);
}
