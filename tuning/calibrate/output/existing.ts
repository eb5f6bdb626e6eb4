/** What a tuning that is being updated knows already. */

import { type AlscParameters, ZONE_GRID } from "../../../algorithms/alsc/schema.ts";
import { ModeTables } from "../../../algorithms/alsc/tables.ts";
import type { ChannelLevels } from "../../../formats/shot.ts";
import { examineTuning } from "../../load/check.ts";
import type { TuningDocument } from "../../edit/document.ts";
import { FULL_FRAME_MODE } from "../../lint/sweep_scene.ts";
import type { ShadingCalibration } from "../fit/shading.ts";

/** With their defaults. */
export function parametersIn<T>(document: TuningDocument, name: string): T | undefined {
  return examineTuning(document).algorithms.find((each) => each.name === name)?.parameters as T;
}

export function shadingIn(document: TuningDocument): ShadingCalibration | undefined {
  const alsc = parametersIn<AlscParameters>(document, "rpi.alsc");
  if (!alsc) return undefined;
  const grid = ZONE_GRID[document.target];
  const tables = new ModeTables({ ...alsc, luminance_strength: 1 }, grid, FULL_FRAME_MODE);
  const colour = tables.colourAt(alsc.default_ct);
  const luminance = Array.from(tables.combine(colour, colour).g);
  return { grid, luminance, red: alsc.calibrations_Cr, blue: alsc.calibrations_Cb };
}

export function blackLevelsIn(document: TuningDocument): ChannelLevels | undefined {
  const block = parametersIn<Record<string, number>>(document, "rpi.black_level");
  if (!block) return undefined;
  const [r, g, b] = [..."rgb"].map((colour) => block[`black_level_${colour}`] ?? block.black_level);
  return [r, g, g, b];
}
