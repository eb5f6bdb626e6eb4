// A simple scene, shot with noise, and the denoise values of a stock tuning for that noise.

import { MATRIX, mosaic, pixelOf, rawFormat, rms, seeded, SRGB } from "./support.ts";

export const FORMAT = rawFormat(192, 128, { bitDepth: 12 });
export const WHOLE = { x: 0, y: 0, width: 192, height: 128 };
export const BLACK = 4096;
export const SLOPE = 11;
export const BASE = { blackLevels: [BLACK, BLACK, BLACK, BLACK], gamma: SRGB, ccm: MATRIX };
export const NOISE = { constant: 0, slope: SLOPE };
export const STOCK = {
  noise: NOISE,
  spatialDenoise: {
    constant: 0,
    slope: 0.6 * SLOPE,
    strength: 0.95,
    withoutTemporal: { constant: 0, slope: 3.2 * SLOPE },
  },
  temporalDenoise: { ...NOISE, threshold: 0.05 },
  colourDenoise: { threshold: 100 * SLOPE, strength: 0.3, highQuality: true },
};

/** A grey wall with a bright bar and two coloured patches. */
export function room(x, y, colour) {
  if (x >= 40 && x < 70) return 30000;
  if (x >= 100 && x < 160 && y >= 20 && y < 60) return [16000, 6000, 4000][colour];
  if (x >= 100 && x < 160 && y >= 70 && y < 110) return [4000, 9000, 18000][colour];
  return 7000 + 10 * y;
}

export function shoot(scene, seed, format = FORMAT) {
  const random = seeded(seed ?? 0);
  return mosaic(format, (x, y, colour) => {
    const light = scene(x, y, colour);
    return BLACK + light + (seed === undefined ? 0 : SLOPE * Math.sqrt(light) * random.normal());
  });
}

export function errorOf(picture, truth, area = WHOLE) {
  return rms(area, (x, y) => {
    const expected = pixelOf(truth, x, y);
    return Math.hypot(...pixelOf(picture, x, y).map((value, colour) => value - expected[colour]));
  });
}
