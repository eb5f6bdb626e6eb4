/**
 * One exposure for several cameras. Their frames are metered as the parts of one wide picture, by
 * the first camera's targets. Totals are kept in units that give equal levels on every sensor.
 */

import { mean } from "../../common/numbers.ts";
import { ExposureFilter } from "../agc/filter.ts";
import { meter, type MeteredFrame, type MeteredPart } from "../agc/metering.ts";
import { Histogram } from "../histogram.ts";
import type { ExposureGuidance, ExposureView, GroupSurvey } from "./guidance.ts";

const POOL_BINS = 1024;
/** Each camera counts for this many pixels, whatever its size. */
const PIXELS_EACH = 2 ** 20;

export type ExposureSurvey = GroupSurvey & { exposure: ExposureView };

function pooledHistogram(parts: readonly MeteredPart[]): Histogram {
  const counts = new Float64Array(POOL_BINS);
  for (const { frame: { histogram }, scale } of parts) {
    if (histogram.total === 0) continue;
    const binWidth = histogram.bins / POOL_BINS / scale;
    for (let bin = 0, below = 0; bin < POOL_BINS; bin++) {
      const upTo = histogram.countBelow(bin === POOL_BINS - 1 ? Infinity : (bin + 1) * binWidth);
      counts[bin] += (upTo - below) * PIXELS_EACH / histogram.total;
      below = upTo;
    }
  }
  return new Histogram(counts);
}

function pooledFrame(parts: readonly MeteredPart[], sensorUs: number): MeteredFrame {
  const responses = parts.flatMap(({ frame }) => frame.response ?? []);
  return {
    sensorUs,
    parts,
    histogram: pooledHistogram(parts),
    meanLevel: parts.find(({ frame }) => frame.meanLevel !== undefined)?.frame.meanLevel,
    response: responses.length ? mean(responses) : undefined,
  };
}

/** The group's loop for one AGC channel. */
export class SharedExposure {
  #filter?: ExposureFilter;
  #referenceLuxPerLevel?: number;
  #latest?: ExposureGuidance;

  /** Moves one frame's way, on each camera's latest frame. */
  advance(surveys: readonly ExposureSurvey[]): void {
    this.#referenceLuxPerLevel ??= surveys.find((survey) => survey.luxPerLevel)?.luxPerLevel;
    const [{ exposure: lead }] = surveys;
    const sensitivities = surveys.map((survey) => this.#sensitivityOf(survey));
    const views = surveys.map(({ exposure }) => exposure);
    const sensorUs = lead.frame.sensorUs * sensitivities[0];
    const parts = views.map(({ frame, rules: { weights } }, index) => ({
      frame,
      weights,
      scale: sensorUs / (frame.sensorUs * sensitivities[index]),
    }));
    const lux = mean(surveys.map((survey) => survey.lux));
    const { gain, target } = meter(pooledFrame(parts, sensorUs), lead.rules, lux);
    const wantedUs = sensorUs * gain;
    const limitedUs = Math.min(
      wantedUs,
      ...views.map((view, at) => view.mostUs * sensitivities[at]),
    );
    // Each camera judges by its own stable region whether it has arrived.
    const stableRegion = Math.min(...views.map(({ filter }) => filter.rules.stableRegion));
    this.#filter ??= new ExposureFilter(lead.filter.rules, lead.filter.unfilteredRunsLeft);
    const lastUs = this.#latest?.totalUs ?? lead.totalUs * sensitivities[0];
    const totalUs = this.#filter.step(lastUs, limitedUs, { ...lead.filter.rules, stableRegion });
    this.#latest = { channel: lead.channel, wantedUs, limitedUs, totalUs, target };
  }

  guidanceFor(survey: ExposureSurvey): ExposureGuidance | undefined {
    const latest = this.#latest;
    const sensitivity = this.#sensitivityOf(survey);
    return latest && {
      ...latest,
      wantedUs: latest.wantedUs / sensitivity,
      limitedUs: latest.limitedUs / sensitivity,
      totalUs: latest.totalUs / sensitivity,
    };
  }

  /** A sensor without a lux calibration is taken to be like the first that has one. */
  #sensitivityOf({ exposure, luxPerLevel }: ExposureSurvey): number {
    const reference = this.#referenceLuxPerLevel;
    return exposure.sensitivity * (reference && luxPerLevel ? reference / luxPerLevel : 1);
  }
}
