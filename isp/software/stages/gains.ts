/**
 * Takes off the black level, and applies lens shading, white balance and digital gain in one step.
 */

import { clamp, type Rgb } from "../../../common/numbers.ts";
import type { ChannelLevels, ShadingGrid } from "../../../formats/shot.ts";
import { SITE_PLANES, type StageContext } from "./stage_context.ts";
import type { Heap } from "../memory/heap.ts";
import type { Address } from "../kernels/link.ts";
import { LINEAR_WHITE } from "../kernels/layout.ts";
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
}

export interface GainsPlan {
  grid: NodeGrid;
  sites: { black: number; boost: number; ceiling: number }[];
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
    return { grid, sites };
  }
}

/** Makes a raw mosaic row linear, in place unless it comes from `source`. */
export function gainsStage(
  context: StageContext,
  plan: GainsPlan,
): (row: number, out: Address, source?: Address) => void {
  const { kernels: { applyGain }, window: { span } } = context;
  const gainsAt = nodeRows(context, "gain nodes", plan.grid);
  return (row, out, source = out) => {
    const { upper, lower, share } = gainsAt(row);
    for (let site = 0; site < 4; site++) {
      const { black, boost, ceiling } = plan.sites[site];
      const at = SITE_PLANES[site];
      applyGain(out + at, source + at, span, upper + at, lower + at, share, black, boost, ceiling);
    }
  };
}
