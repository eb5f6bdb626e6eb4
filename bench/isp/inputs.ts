/** The real data that the ISP is measured on. */

import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Size } from "../../common/geometry.ts";
import type { RawFormat } from "../../formats/raw_format.ts";

export const CLI: string = join(import.meta.dirname!, "../../cli/main.ts");

const CHART = { width: 1920, height: 1080, strideBytes: 2400 };

export function referencePath(name: string): string {
  const folder = Deno.env.get("CAMTOOL_REFERENCE") ??
    join(import.meta.dirname!, "../../../shared/reference");
  const path = join(folder, name);
  if (!existsSync(path)) throw new Error(`${path} is missing; set CAMTOOL_REFERENCE`);
  return path;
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

/** Fills a packed frame with copies of a real shot of a chart. */
export function tileChart(frame: Uint8Array, { height, strideBytes }: RawFormat): void {
  const chart = Deno.readFileSync(referencePath("images/bayer/chart_1920x1080_BGGR_mipi10p.raw"));
  for (let y = 0; y < height; y++) {
    const start = y % CHART.height * CHART.strideBytes;
    for (let at = 0; at < strideBytes; at += CHART.strideBytes) {
      const length = Math.min(CHART.strideBytes, strideBytes - at);
      frame.set(chart.subarray(start, start + length), y * strideBytes + at);
    }
  }
}
