/** What the algorithms saw in a frame, as plain data that a page can draw. */

import type { Rectangle } from "../../common/geometry.ts";
import { AGC_REGIONS } from "../../isp/software/measure/sampling.ts";
import type { Analysis } from "../../camera/pipelines/pipeline.ts";

/** A part of the raw frame, in fractions of it, with a value from 0 to 1. */
export interface Area extends Rectangle {
  value: number;
}

export interface Readings {
  /** Shares of the fullest bin, over linear levels before digital gain. */
  histogram: number[];
  /** Shares of full scale. */
  exposure?: { mean: number; target: number };
  /** What the algorithms choose for themselves, whichever controls brought that about. */
  automatic: { time: boolean; gain: boolean; colour: boolean };
  meteringWeights: Area[];
  focus: Area[];
  /** As R/G and B/G. The curve's points also have their temperature. */
  white?: { point: number[]; zones: number[][]; curve: number[][] };
}

const HISTOGRAM_BINS = 128;
const MOST_ZONES = 256;
const CURVE_STEP_K = 250;

function rounded(value: number): number {
  return Math.round(value * 1000) / 1000;
}

function shares(values: ArrayLike<number>): number[] {
  const list = Array.from(values);
  const largest = Math.max(...list, Number.MIN_VALUE);
  return list.map((value) => rounded(value / largest));
}

function gridAreas(values: ArrayLike<number>, columns: number): Area[] {
  const [width, height] = [1 / columns, columns / values.length];
  return shares(values).map((value, cell) => ({
    x: rounded(cell % columns * width),
    y: rounded(Math.floor(cell / columns) * height),
    width: rounded(width),
    height: rounded(height),
    value,
  }));
}

function meteringAreas(weights: ArrayLike<number> = []): Area[] {
  if (weights.length !== AGC_REGIONS.length) return gridAreas(weights, Math.sqrt(weights.length));
  return shares(weights).map((value, region) => {
    const [left, right, top, bottom] = AGC_REGIONS[region];
    return {
      x: left / 16,
      y: top / 12,
      width: (right - left) / 16,
      height: (bottom - top) / 12,
      value,
    };
  });
}

function whiteOf({ result }: NonNullable<Analysis["raw"]>): Readings["white"] {
  const gains = result.metadata.ColourGains;
  if (!gains) return undefined;
  const { zones, model } = result.reasons.awb?.search ?? {};
  const white: Readings["white"] = {
    point: gains.map((gain) => rounded(1 / gain)),
    zones: [],
    curve: [],
  };
  for (let zone = 0; zones && zone < zones.count; zone += Math.ceil(zones.count / MOST_ZONES)) {
    const green = zones.g[zone] + 1;
    white.zones.push([rounded(zones.r[zone] / green), rounded(zones.b[zone] / green)]);
  }
  if (!model) return white;
  const [warmestK, coolestK] = [0, Infinity].map((end) => model.locus.balanceAt(end).temperatureK);
  for (let kelvin = warmestK; kelvin < coolestK + CURVE_STEP_K; kelvin += CURVE_STEP_K) {
    const { gains, temperatureK } = model.locus.balanceAt(kelvin);
    white.curve.push([rounded(1 / gains.r), rounded(1 / gains.b), Math.round(temperatureK)]);
  }
  return white;
}

/** Undefined for a webcam. */
export function readingsOf({ raw }: Analysis): Readings | undefined {
  if (!raw) return undefined;
  const { histogram, focus } = raw.statistics;
  const bins = new Float64Array(HISTOGRAM_BINS);
  histogram.forEach((count, bin) =>
    bins[Math.floor(bin * HISTOGRAM_BINS / histogram.length)] += count
  );
  const { agc } = raw.result.reasons;
  const { agc: request, awb } = raw.result.results;
  return {
    automatic: {
      time: request?.timeIsManual === false,
      gain: request?.gainIsManual === false,
      colour: awb?.isManual === false,
    },
    histogram: shares(bins),
    exposure: agc && { mean: rounded(agc.mean), target: rounded(agc.meanTarget) },
    meteringWeights: meteringAreas(agc?.weights),
    focus: gridAreas(focus.contrast, focus.columns),
    white: whiteOf(raw),
  };
}
