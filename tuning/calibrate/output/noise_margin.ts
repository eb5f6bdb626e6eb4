/**
 * Denoising removes `deviation` times the noise slope. Raspberry Pi's tool writes 1.4 times the slope
 * that it measures, and the deviations in its files count on that, while camtool's count on the bare
 * slope. So a new slope must carry the margin that the file's deviations were chosen for.
 */

import { clamp } from "../../../common/numbers.ts";
import type { TuningDocument } from "../../edit/document.ts";
import { defaultBlocks } from "../../load/builtin.ts";
import { type Block, blockOf } from "../../load/values.ts";
import { parametersIn } from "./existing.ts";

const TOOL_MARGIN = 1.4;
/** Up to here, an old slope is the same sensor's, as another method measured it. */
const MOST_MARGIN = 1.6;

function startDeviation(denoise: unknown): unknown {
  const { normal = denoise } = blockOf(denoise);
  const { sdn = normal } = blockOf(normal);
  return blockOf(sdn).deviation_no_tdn ?? blockOf(sdn).deviation;
}

/** The factor on a measured slope, for a document that does not hold that slope yet. */
export function noiseMargin(document: TuningDocument, slope: number, isUpdate: boolean): number {
  const denoise = parametersIn(document, "rpi.denoise") ?? parametersIn(document, "rpi.sdn");
  if (!denoise || !(slope > 0)) return 1;
  if (startDeviation(denoise) === startDeviation(defaultBlocks({})["rpi.denoise"])) return 1;
  const old = isUpdate ? parametersIn<Block>(document, "rpi.noise")?.reference_slope : undefined;
  if (typeof old !== "number") return TOOL_MARGIN;
  // The stock Pi 4 files are older than the margin, and a file of ours may have been edited.
  const mayBeBare = document.target === "bcm2835" ||
    JSON.stringify(document).includes('"comment":"Ordinary pictures"');
  const least = mayBeBare ? 1 : TOOL_MARGIN;
  return clamp(old / slope, least, MOST_MARGIN);
}
