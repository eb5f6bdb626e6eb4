// Parameters that switch on every stage, and frames that give each something to do.

import { MATRIX, mosaic, seeded, SRGB } from "./support.ts";

export function fullParams(frame) {
  const random = seeded(9);
  const table = (length, low, high) => Array.from({ length }, () => low + (high - low) * random());
  const shifts = () => table(81, -1, 1);
  const gains = () => table(20, 1, 1.6);
  return {
    decompand: { x: [0, 30000, 65535], y: [0, 26000, 65535] },
    blackLevels: [4096, 4000, 4100, 4200],
    defectStrength: 1 + (frame & 1),
    noise: { constant: 0, slope: 6 },
    greenEqualisation: { offset: 200, slope: 0.01 },
    temporalDenoise: { constant: 0, slope: 6, threshold: 0.05 },
    spatialDenoise: {
      constant: 0,
      slope: 4,
      strength: 0.9,
      withoutTemporal: { constant: 0, slope: 19 },
    },
    keepsTexture: frame !== 1,
    stitch: {
      channel: frame & 1 ? "long" : "short",
      exposureUs: frame & 1 ? 1100 : 1000,
      thresholdLo: 20000,
      diffPower: 13,
      motionThreshold: 0.02,
    },
    // The first frames find motion as the first release did.
    findsFaintMotion: frame > 2,
    rollsOffHighlights: true,
    shading: { columns: 5, rows: 4, r: gains(), g: gains(), b: gains() },
    colourGains: { r: 1.5, g: 1, b: 1.3 },
    digitalGain: 1.1,
    chromaticAberration: { rx: shifts(), ry: shifts(), bx: shifts(), by: shifts() },
    tonemap: {
      curve: { x: [0, 9000, 65535], y: [0, 14000, 65535] },
      detailConstant: 100,
      detailSlope: 0.1,
      iirStrength: 8,
      strength: 1.3,
    },
    ccm: MATRIX,
    saturationShifts: { r: frame % 3 ? 0 : 1, g: 0, b: 0 },
    gamma: SRGB,
    colourDenoise: { threshold: 900, strength: 0.3, highQuality: true },
    withoutHistory: { colourDenoise: { threshold: 1800, strength: 0.3, highQuality: true } },
    sharpening: { threshold: 0.75, strength: 1, limit: 0.5 },
  };
}

export function busyFrame(format, frame) {
  const random = seeded(frame);
  return mosaic(format, (x, y, colour) => {
    const patch = ((x >> 4) * 7 + (y >> 4) * 3 + colour) % 5;
    return 6000 + 5000 * patch + 1500 * random() + (random() < 0.002 ? 40000 : 0);
  });
}
