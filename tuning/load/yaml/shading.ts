/** The rkisp1's lens shading, as `rpi.alsc` tables. */

import { ZONE_GRID } from "../../../algorithms/alsc/schema.ts";
import { STAND_IN_TEMPERATURE_K } from "../../../algorithms/awb/awb.ts";
import { bracket } from "../../../algorithms/curve.ts";
import { lerp } from "../../../common/numbers.ts";
import { cellCentres, resampleGains, tableGain } from "../../edit/resample.ts";
import type { Block } from "../values.ts";
import { byTemperature } from "./blocks.ts";
import type { YamlShading } from "./schemas.ts";

type Channel = YamlShading["sets"][number]["r"];

const GRID = ZONE_GRID.pisp;
/** A polynomial's radius depends on the sensor's shape, which the file does not give. */
const ASSUMED_ASPECT = 4 / 3;

/** Eight sectors run from the edge to the middle, and are mirrored. */
function sectorEdges(sizes: readonly number[]): number[] {
  const edges = [0];
  for (const size of [...sizes, ...sizes.toReversed()]) edges.push(edges.at(-1)! + size);
  return edges.map((edge) => edge / edges.at(-1)!);
}

function gainsOf(channel: Channel, shading: YamlShading): number[] {
  if (Array.isArray(channel)) {
    const edges = { across: sectorEdges(shading["x-size"]), down: sectorEdges(shading["y-size"]) };
    return resampleGains(channel, edges, GRID);
  }
  const { cx, cy, k0, k1, k2, k3, k4 } = channel;
  const farthest = Math.hypot(Math.max(cx, 1 - cx) * ASSUMED_ASPECT, Math.max(cy, 1 - cy));
  const { across, down } = cellCentres(GRID);
  return down.flatMap((y) =>
    across.map((x) => {
      const squared = (Math.hypot((x - cx) * ASSUMED_ASPECT, y - cy) / farthest) ** 2;
      return tableGain([k4, k3, k2, k1, k0, 1].reduce((sum, factor) => sum * squared + factor));
    })
  );
}

/** Overall gain is left to AGC and AWB. */
function fromUnity(gains: number[]): number[] {
  const least = Math.min(...gains);
  return gains.map((gain) => tableGain(gain / least));
}

export function alscBlock(shading: YamlShading): Block {
  const sets = byTemperature<YamlShading["sets"][number]>(shading.sets).map((set) => {
    const [r, gr, gb, b] = [set.r, set.gr, set.gb, set.b].map((each) => gainsOf(each, shading));
    return { ct: set.ct, r, g: gr.map((gain, cell) => (gain + gb[cell]) / 2), b };
  });
  const calibrations = (colour: "r" | "b"): Block[] =>
    sets.map((set) => ({
      ct: set.ct,
      table: fromUnity(set[colour].map((gain, cell) => gain / set.g[cell])),
    }));
  // rpi.alsc has one table of brightness for all lights.
  const [warm, cool, share] = bracket(sets, ({ ct }) => ct, STAND_IN_TEMPERATURE_K);
  return {
    // libcamera applies these tables as they are.
    n_iter: 0,
    calibrations_Cr: calibrations("r"),
    calibrations_Cb: calibrations("b"),
    luminance_lut: fromUnity(warm.g.map((gain, cell) => lerp(gain, cool.g[cell], share))),
  };
}
