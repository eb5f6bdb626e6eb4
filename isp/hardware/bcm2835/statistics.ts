/** Reads the statistics that the ISP in a Pi 4 and earlier gives with each frame's pictures. */

import type { ColourSums, Statistics } from "../../statistics.ts";
import { getU64, viewOf } from "../fixed_point.ts";

export const STATISTICS_BYTES = 10824;

const AT = { greenHistogram: 520, zones: 3080, agcRegions: 9736, focus: 10248 } as const;
const ZONES = { columns: 16, rows: 12 };
const FOCUS_ZONES = { columns: 4, rows: 3 };
const AGC_REGIONS = 15;
const HISTOGRAM_BINS = 128;
const REGION_BYTES = 32;
const FOCUS_ZONE_BYTES = 48;
/** The hardware sums 13-bit values. */
const TO_16_BITS = 8;

function readRegions(view: DataView, offset: number, length: number): ColourSums {
  const perRegion = (): Float64Array => new Float64Array(length);
  const r = perRegion(), g = perRegion(), b = perRegion(), count = perRegion();
  for (let region = 0, at = offset; region < length; region++, at += REGION_BYTES) {
    count[region] = view.getUint32(at, true);
    r[region] = getU64(view, at + 8) * TO_16_BITS;
    g[region] = getU64(view, at + 16) * TO_16_BITS;
    b[region] = getU64(view, at + 24) * TO_16_BITS;
  }
  return { r, g, b, count };
}

/** The result shares no memory with the buffer, which may be queued again at once. */
export function readStatistics(bytes: Uint8Array): Statistics {
  const view = viewOf(bytes);
  const histogram = new Float64Array(HISTOGRAM_BINS);
  for (let bin = 0; bin < HISTOGRAM_BINS; bin++) {
    histogram[bin] = view.getUint32(AT.greenHistogram + 4 * bin, true);
  }
  const contrast = new Float64Array(FOCUS_ZONES.columns * FOCUS_ZONES.rows);
  for (let zone = 0; zone < contrast.length; zone++) {
    contrast[zone] = Math.floor(getU64(view, AT.focus + FOCUS_ZONE_BYTES * zone + 24) / 1000);
  }
  return {
    zones: { ...ZONES, ...readRegions(view, AT.zones, ZONES.columns * ZONES.rows) },
    agcRegions: readRegions(view, AT.agcRegions, AGC_REGIONS),
    histogram,
    focus: { ...FOCUS_ZONES, contrast },
  };
}
