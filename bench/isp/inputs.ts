/** What the ISP is measured on: the reference data, or without it the simulator's stand-ins. */

import { existsSync } from "node:fs";
import { join } from "node:path";
import type { CameraMode } from "../../algorithms/sensor.ts";
import type { Size } from "../../common/geometry.ts";
import type { RawFormat } from "../../formats/raw_format.ts";

export const CLI: string = join(import.meta.dirname!, "../../cli/main.ts");

const CHART = { width: 1920, height: 1080, strideBytes: 2400 };

const REFERENCE = Deno.env.get("CAMTOOL_REFERENCE") ??
  join(import.meta.dirname!, "../../../shared/reference");

export const HAS_REFERENCE: boolean = existsSync(REFERENCE);

export function referencePath(name: string): string {
  const path = join(REFERENCE, name);
  if (!existsSync(path)) throw new Error(`${path} is missing; set CAMTOOL_REFERENCE`);
  return path;
}

/** The sensor's stock tuning for a Pi 5, or else the simulator's. */
export function tuningPath(sensor: string): string {
  return HAS_REFERENCE
    ? referencePath(`tunings/pisp/${sensor}.json`)
    : join(import.meta.dirname!, "../../sources/sim/tunings/sim.json");
}

async function simulatedChart(): Promise<Uint8Array> {
  const { Imager } = await import("../../sources/sim/imager.ts");
  const { parseSimOptions } = await import("../../sources/sim/options.ts");
  const data = new Uint8Array(CHART.strideBytes * CHART.height);
  const readout = {
    format: packedFormat(CHART),
    sensorSize: CHART,
    crop: { x: 0, y: 0, ...CHART },
    hflip: false,
    vflip: false,
  };
  new Imager(parseSimOptions("order=BGGR"), readout)
    .expose({ frame: 0, timeUs: 0, lineTimeUs: 15, exposureUs: 5000, analogueGain: 2 }, data);
  return data;
}

/** The width is a multiple of 4. */
export function packedFormat({ width, height }: Size): RawFormat {
  return {
    order: "BGGR",
    bitDepth: 10,
    packing: "csi2",
    width,
    height,
    strideBytes: width * 5 / 4,
  };
}

/** A sensor of this size at 30 frames a second. */
export function modeOf(size: Size): CameraMode {
  return {
    ...size,
    sensorSize: size,
    crop: { x: 0, y: 0, ...size },
    bitDepth: 10,
    isMono: false,
    sensitivity: 1,
    hflip: false,
    vflip: false,
    exposureUs: { min: 20, max: 33_000 },
    analogueGain: { min: 1, max: 16 },
    frameDurationUs: { min: 33_333, max: 33_333 },
    exposureMarginUs: 333,
    hasLens: false,
  };
}

/** Fills a packed frame with copies of a shot of a chart. */
export async function tileChart(
  frame: Uint8Array,
  { height, strideBytes }: RawFormat,
): Promise<void> {
  const chart = HAS_REFERENCE
    ? Deno.readFileSync(referencePath("images/bayer/chart_1920x1080_BGGR_mipi10p.raw"))
    : await simulatedChart();
  for (let y = 0; y < height; y++) {
    const start = y % CHART.height * CHART.strideBytes;
    for (let at = 0; at < strideBytes; at += CHART.strideBytes) {
      const length = Math.min(CHART.strideBytes, strideBytes - at);
      frame.set(chart.subarray(start, start + length), y * strideBytes + at);
    }
  }
}
