/** The line that `replay --json` prints for a frame. */

import type { FrameResult } from "../../algorithms/controller.ts";
import { evaluate } from "../../algorithms/curve.ts";
import type { AgcResult, FrameResults } from "../../algorithms/results.ts";

function levelsFrom(start: number, step: number, count: number): number[] {
  return Array.from({ length: count }, (_, index) => start + index * step);
}

/** The levels at which the gamma curve is printed: closer together where it bends most. */
const GAMMA_LEVELS = [
  ...levelsFrom(0, 1024, 16),
  ...levelsFrom(16384, 2048, 8),
  ...levelsFrom(32768, 4096, 8),
  65535,
];

function present(entries: Record<string, unknown>): Record<string, unknown> {
  return Object.fromEntries(Object.entries(entries).filter(([, value]) => value !== undefined));
}

function describeAgc(agc: AgcResult, locked?: boolean): object {
  return present({
    target_exposure_us: agc.targetUs,
    total_exposure_us: agc.totalUs,
    exposure_us: agc.exposureUs,
    analogue_gain: agc.analogueGain,
    digital_gain: agc.digitalGain,
    channel: agc.channel,
    hdr_mode: agc.hdr?.mode,
    hdr_channel: agc.hdr?.channel,
    locked,
  });
}

function describeDenoise(
  { spatial, temporal, colour }: NonNullable<FrameResults["denoise"]>,
): object {
  return present({
    sdn: spatial && {
      constant: spatial.constant,
      slope: spatial.slope,
      constant2: spatial.withoutTemporal?.constant,
      slope2: spatial.withoutTemporal?.slope,
      strength: spatial.strength,
    },
    tdn: temporal,
    cdn: colour && { threshold: colour.threshold, strength: colour.strength },
  });
}

/** A frame's results as plain data. `previous` shows the other channel where two alternate. */
export function describeFrame(
  { results }: Pick<FrameResult, "results">,
  previous?: Pick<FrameResult, "results">,
): Record<string, unknown> {
  const { awb, agc, blackLevels, defectStrength, sdn, denoise, gamma, tonemap, stitch } = results;
  const { shading, chromaticAberration: cac, af } = results;
  const earlier = previous?.results.agc;
  return present({
    lux: results.lux,
    awb: awb && {
      gain_r: awb.gains.r,
      gain_g: awb.gains.g,
      gain_b: awb.gains.b,
      colour_temperature: awb.temperatureK,
    },
    agc: agc && describeAgc(agc, results.exposure?.locked),
    agc_previous_frame: earlier && earlier.channel !== agc?.channel
      ? describeAgc(earlier)
      : undefined,
    ccm: results.ccm,
    black_level: blackLevels && { r: blackLevels[0], g: blackLevels[1], b: blackLevels[3] },
    dpc: defectStrength === undefined ? undefined : { strength: defectStrength },
    noise: results.noise,
    geq: results.greenEqualisation,
    sdn,
    denoise: denoise && !sdn ? describeDenoise(denoise) : undefined,
    sharpen: results.sharpening,
    gamma: gamma && { x: GAMMA_LEVELS, y: GAMMA_LEVELS.map((level) => evaluate(gamma, level)) },
    tonemap: tonemap && {
      detail_constant: tonemap.detailConstant,
      detail_slope: tonemap.detailSlope,
      iir_strength: tonemap.iirStrength,
      strength: tonemap.strength,
      ...tonemap.curve,
    },
    stitch: stitch && {
      threshold_lo: stitch.thresholdLo,
      diff_power: stitch.diffPower,
      motion_threshold: stitch.motionThreshold,
    },
    cac,
    alsc: shading &&
      { r: Array.from(shading.r), g: Array.from(shading.g), b: Array.from(shading.b) },
    af: af && { state: af.state, lens_position: af.positionDioptres, lens_code: af.lensCode },
  });
}
