/**
 * Takes off the black level, and applies lens shading, white balance and digital gain in one step.
 */

import { clamp, type Rgb } from "../../../common/numbers.ts";
import type { ChannelLevels, ShadingGrid } from "../../../formats/shot.ts";
import { SITE_PLANES, type StageContext } from "./stage_context.ts";
import type { Heap } from "../memory/heap.ts";
import type { Address } from "../kernels/link.ts";
import { B, LINEAR_WHITE, R } from "../kernels/layout.ts";
import { MOSAIC_PLANES, type Producer } from "../memory/rows.ts";
import { type HighlightsPlan, planHighlights } from "./highlights.ts";
import { type NodeGrid, nodeRows } from "./node_grid.ts";

const SITE_COLOURS = ["r", "g", "g", "b"] as const;
const GAIN_ONE = 2048;
const MAX_BOOST = 1024;

export interface GainsRequest {
  blackLevels: ChannelLevels;
  whiteLevel: number;
  shading?: ShadingGrid;
  gains: Rgb;
  greenRatio?: number;
  /** The gain on all colours alike. */
  overall: number;
  /** Where each colour is clipped, as a share of linear white. */
  ceilings: Rgb;
  /** If highlights are to roll off: the least share of linear white at which the sensor clips. */
  sensorLimit?: number;
}

export interface GainsPlan {
  grid: NodeGrid;
  sites: { black: number; boost: number; ceiling: number }[];
  highlights?: HighlightsPlan;
}

/** The factor that lifts the least gain to 1, so that a clipped pixel is white in every colour. */
export function liftFor({ r, g, b }: Rgb): number {
  return 1 / clamp(Math.min(r, g, b), 0.1, 1);
}

/** The share of its colour's gain that each site gets, for a ratio of Gr's gain to Gb's. */
export function siteShares(greenRatio = 1): number[] {
  return [1, 2 * greenRatio / (1 + greenRatio), 2 / (1 + greenRatio), 1];
}

/** A mono sensor's every pixel takes green's gain. */
export function greyShading(shading: ShadingGrid): ShadingGrid {
  return { ...shading, r: shading.g, b: shading.g };
}

export function leastOf(values: ArrayLike<number>): number {
  let least = Infinity;
  for (let at = 0; at < values.length; at++) least = Math.min(least, values[at]);
  return least;
}

/** Adds a ring of nodes around the cells' centres, continuing the slope out to the frame's edge. */
function extend(
  nodes: Float32Array,
  gains: ArrayLike<number>,
  columns: number,
  floor: number,
): void {
  const rows = gains.length / columns;
  const width = columns + 2;
  const beyond = (edge: number, step: number, count: number): void => {
    nodes[edge - step] = Math.max(floor, 2 * nodes[edge] - nodes[count > 1 ? edge + step : edge]);
  };
  for (let row = 0; row < rows; row++) {
    const first = (row + 1) * width + 1;
    for (let column = 0; column < columns; column++) {
      nodes[first + column] = gains[row * columns + column];
    }
    beyond(first, 1, columns);
    beyond(first + columns - 1, -1, columns);
  }
  for (let column = 0; column < width; column++) {
    beyond(width + column, width, rows);
    beyond(rows * width + column, -width, rows);
  }
}

const FLAT: ShadingGrid = { columns: 1, rows: 1, r: [1], g: [1], b: [1] };

/** Turns levels and gains into the numbers that the kernel takes. */
export class GainsPlanner {
  #nodes?: Float32Array;
  #siteWords?: Uint16Array;

  constructor(private readonly heap: Heap) {}

  plan(request: GainsRequest): GainsPlan {
    const shading = request.shading ?? FLAT;
    const { columns, rows } = shading;
    const count = (columns + 2) * (rows + 2);
    if (!this.#nodes || this.#nodes.length < 3 * count) {
      this.#nodes = this.heap.array(Float32Array, 3 * count);
    }
    const [r, g, b] = (["r", "g", "b"] as const).map((colour, index) => {
      const nodes = this.#nodes!.subarray(index * count, (index + 1) * count);
      const least = leastOf(shading[colour]);
      extend(nodes, shading[colour], columns, least);
      return { nodes: nodes.byteOffset, least };
    });
    const shares = siteShares(request.greenRatio);
    const fields: NodeGrid["fields"] = [];
    const sites = SITE_COLOURS.map((colour, site) => {
      const { nodes, least } = { r, g, b }[colour];
      const black = Math.round(request.blackLevels[site] / 2);
      const range = Math.max(1, Math.floor(request.whiteLevel / 2) - black);
      const gain = request.gains[colour] * shares[site] * request.overall * 2 * LINEAR_WHITE /
        range;
      const boost = clamp(Math.floor(gain * least) || 1, 1, MAX_BOOST);
      // The half rounds gains up, so that the white level is never left just short of white.
      fields.push({ nodes, scale: gain / boost * GAIN_ONE + 0.499 / Math.max(least, 1) });
      return { black, boost, ceiling: Math.round(request.ceilings[colour] * LINEAR_WHITE) };
    });
    const grid = {
      columns: columns + 2,
      rows: rows + 2,
      originX: -0.5 / columns,
      originY: -0.5 / rows,
      spacingX: 1 / columns,
      spacingY: 1 / rows,
      fields,
    };
    if (!request.sensorLimit) return { grid, sites };
    const words = this.#siteWords ??= this.heap.array(Uint16Array, 8);
    words.set([...sites.map(({ black }) => black), ...sites.map(({ boost }) => boost)]);
    const overshoot = request.sensorLimit / request.ceilings.g;
    return {
      grid,
      sites,
      highlights: planHighlights(
        words.byteOffset,
        Math.floor(request.whiteLevel / 2),
        sites[1].ceiling,
        overshoot,
      ),
    };
  }
}

/** Makes a raw mosaic row linear, in place unless it comes from `source`. */
export function gainsStage(
  context: StageContext,
  plan: GainsPlan,
): (row: number, out: Address, source?: Address) => void {
  const { kernels, window: { span } } = context;
  const gainsAt = nodeRows(context, "gain nodes", plan.grid);
  return (row, out, source = out) => {
    const { upper, lower, share } = gainsAt(row);
    let isBright = 0;
    for (let site = 0; site < 4; site++) {
      const { black, boost, ceiling } = plan.sites[site];
      const at = SITE_PLANES[site];
      isBright |= kernels.applyGain(
        out + at,
        source + at,
        span,
        upper + at,
        lower + at,
        share,
        black,
        boost,
        ceiling,
        plan.highlights?.knee ?? 0,
      );
    }
    if (!plan.highlights || !isBright) return;
    const { sites, knee, white, rawWhite, bend } = plan.highlights;
    // The end cells look at red and blue beside them, where an earlier frame may have left some.
    for (const end of [source - 16, source + span]) {
      kernels.clearPlane(end + R, 16);
      kernels.clearPlane(end + B, 16);
    }
    kernels.rollOffCells(
      out,
      source,
      span,
      upper,
      lower,
      share,
      sites,
      knee,
      white,
      rawWhite,
      bend,
    );
  };
}

/** The gains as a link of the chain. Highlights are made from the raw row, and need `keepsRaw`. */
export function linearRows(
  context: StageContext,
  plan: GainsPlan,
  keepsRaw: boolean,
  source: Producer,
): Producer {
  const applyGains = gainsStage(context, plan);
  const raw = keepsRaw ? context.scratch.planes("before gains", MOSAIC_PLANES) : undefined;
  return (row, out) => {
    source(row, raw ?? out);
    applyGains(row, out, raw);
  };
}
