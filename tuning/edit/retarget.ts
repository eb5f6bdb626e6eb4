/** Rewrites the blocks whose tables or meaning depend on the target. */

import { type AlscParameters, type Grid, ZONE_GRID } from "../../algorithms/alsc/schema.ts";
import { COLOUR_DEFAULTS } from "../../algorithms/blocks/denoise.ts";
import { FULL_SCALE } from "../../algorithms/schema.ts";
import { clamp } from "../../common/numbers.ts";
import type { NoticeHandler } from "../../common/errors.ts";
import { AGC_REGIONS } from "../../isp/software/measure/sampling.ts";
import type { Target } from "../../isp/statistics.ts";
import {
  cellCentres,
  meanOver,
  METERING_SIDE,
  pispWeights,
  resampleGains,
  tableGain,
} from "./resample.ts";
import { type Block, blockOf, isBlock, listOf, mapValues, rounded } from "../load/values.ts";

const METERING_GRID = { columns: METERING_SIDE, rows: METERING_SIDE };
const REGION_GRID = ZONE_GRID.bcm2835;
/** The HDR keys that ask for work which only the Pi 5's ISP does. */
const HDR_WORK_KEYS = ["tonemap_enable", "stitch_enable", "spatial_gain", "spatial_gain_curve"];

export interface Retargeting {
  from: Target;
  to: Target;
  /** How much brighter the new target measures one frame than the old, for metering and for lux. */
  meteringFactor: number;
  luxFactor: number;
  onNotice: NoticeHandler;
}

/** Takes the block as written, and its checked parameters; gives blocks by their names. */
type Rewriter = (block: Block, parameters: Block, change: Retargeting) => Block;

/** Changes the keys that are present, and keeps their order. */
function withChanged(block: unknown, changes: Record<string, (value: never) => unknown>): Block {
  return mapValues(
    blockOf(block),
    (value, key) => Object.hasOwn(changes, key) ? changes[key](value as never) : value,
  );
}

function scaledCurve(curve: number | number[], factor: number, limit: number): number | number[] {
  const scaled = (y: number): number => rounded(clamp(y * factor, -limit, limit), 4);
  return Array.isArray(curve)
    ? curve.map((value, at) => at % 2 ? scaled(value) : value)
    : scaled(curve);
}

/** A target's metering weights as flat cells over the picture. */
export function weightCells(weights: readonly number[], target: Target): [readonly number[], Grid] {
  if (target === "pisp") return [weights, METERING_GRID];
  const cells = Array.from({ length: REGION_GRID.columns * REGION_GRID.rows }, (_, cell) => {
    const [x, y] = [cell % REGION_GRID.columns, Math.floor(cell / REGION_GRID.columns)];
    return weights[
      AGC_REGIONS.findIndex(([left, right, top, bottom]) =>
        x >= left && x < right && y >= top && y < bottom
      )
    ];
  });
  return [cells, REGION_GRID];
}

function convertWeights(weights: number[], { from }: Retargeting): number[] {
  const [cells, grid] = weightCells(weights, from);
  if (from === "bcm2835") return pispWeights(cells, grid);
  const { columns, rows } = REGION_GRID;
  return AGC_REGIONS.map(([left, right, top, bottom]) =>
    Number(
      meanOver(cells, grid, [left / columns, right / columns, top / rows, bottom / rows]).toFixed(
        3,
      ),
    )
  );
}

const rewriteAgc: Rewriter = (block, _, change) => {
  const weights = (given: number[]): number[] => convertWeights(given, change);
  const channel = (written: unknown): Block =>
    withChanged(written, {
      metering_modes: (modes: Block) =>
        mapValues(modes, (mode) => isBlock(mode) ? withChanged(mode, { weights }) : mode),
      y_target: (curve: number[]) => scaledCurve(curve, change.meteringFactor, 1),
    });
  const factor = rounded(change.meteringFactor, 3);
  change.onNotice(
    `rpi.agc: metering weights are resampled` +
      (factor === 1 ? "" : `, and y_target is times ${factor} for the way ${change.to} meters`),
  );
  return {
    "rpi.agc": "channels" in block
      ? { ...block, channels: listOf(block.channels).map(channel) }
      : channel(block),
  };
};

const rewriteLux: Rewriter = (block, _, { luxFactor, to, onNotice }) => {
  const factor = rounded(luxFactor, 3);
  if (factor !== 1) onNotice(`rpi.lux: reference_Y is times ${factor} for the way ${to} meters`);
  const reference_Y = (level: number): number => rounded(clamp(level * luxFactor, 1, FULL_SCALE));
  return { "rpi.lux": withChanged(block, { reference_Y }) };
};

const rewriteAwb: Rewriter = (block, _, { from, to, onNotice }) => {
  const zoneCount = ({ columns, rows }: Grid): number => columns * rows;
  const factor = zoneCount(ZONE_GRID[to]) / zoneCount(ZONE_GRID[from]);
  if (block.priors) {
    onNotice(
      `rpi.awb: priors are times ${rounded(factor, 3)}, to weigh the same against the zones`,
    );
  }
  const prior = (curve: number[]): unknown => scaledCurve(curve, factor, 1e6);
  return {
    "rpi.awb": withChanged(block, {
      priors: (priors: Block[]) => priors.map((entry) => withChanged(entry, { prior })),
      min_regions: (count: number) => Math.min(1024, Math.round(count * factor)),
    }),
  };
};

const rewriteAlsc: Rewriter = (block, parameters, { from, to, onNotice }) => {
  const table = (gains: number[]): number[] =>
    resampleGains(gains, cellCentres(ZONE_GRID[from]), ZONE_GRID[to]).map(tableGain);
  const calibrations = (all: Block[]): Block[] => all.map((each) => withChanged(each, { table }));
  const { columns, rows } = ZONE_GRID[to];
  const { corner_strength, asymmetry } = parameters as AlscParameters;
  // The model measures its radius in cells, whose shape changes with the grid.
  const stretch = ZONE_GRID[from].columns / ZONE_GRID[from].rows / (columns / rows);
  onNotice(`rpi.alsc: tables are resampled to ${columns}x${rows}`);
  return {
    "rpi.alsc": {
      ...withChanged(block, {
        calibrations_Cr: calibrations,
        calibrations_Cb: calibrations,
        luminance_lut: table,
      }),
      ...corner_strength && { asymmetry: rounded(Math.min(100, asymmetry * stretch), 4) },
    },
  };
};

const rewriteSdn: Rewriter = (block, { deviation, strength }, { to, onNotice }) => {
  if (to === "bcm2835") return { "rpi.sdn": block };
  onNotice("rpi.sdn becomes rpi.denoise, with the default colour denoise and no temporal denoise");
  return { "rpi.denoise": { sdn: { deviation, strength }, cdn: COLOUR_DEFAULTS } };
};

const rewriteDenoise: Rewriter = (block, parameters, { to, onNotice }) => {
  if (to === "pisp") return { "rpi.denoise": block };
  const sdn = blockOf(blockOf(parameters.normal ?? parameters).sdn);
  onNotice(
    "rpi.denoise becomes rpi.sdn; its colour and temporal denoise and HDR settings are not carried",
  );
  return {
    "rpi.sdn": {
      deviation: sdn.deviation_no_tdn ?? sdn.deviation,
      strength: sdn.strength_no_tdn ?? sdn.strength ?? 0,
    },
  };
};

const rewriteHdr: Rewriter = (block, _, { to, onNotice }) => {
  const lost = Object.keys(block)
    .filter((name) => to === "bcm2835" && HDR_WORK_KEYS.some((key) => blockOf(block[name])[key]));
  if (lost.length) {
    onNotice(`rpi.hdr: ${lost.join(", ")} not carried: bcm2835 cannot merge or tone-map`);
  }
  return {
    "rpi.hdr": Object.fromEntries(Object.entries(block).filter(([name]) => !lost.includes(name))),
  };
};

export const REWRITERS: ReadonlyMap<string, Rewriter> = new Map([
  ["rpi.agc", rewriteAgc],
  ["rpi.alsc", rewriteAlsc],
  ["rpi.awb", rewriteAwb],
  ["rpi.denoise", rewriteDenoise],
  ["rpi.hdr", rewriteHdr],
  ["rpi.lux", rewriteLux],
  ["rpi.sdn", rewriteSdn],
]);
