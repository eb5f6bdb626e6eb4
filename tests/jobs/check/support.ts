export const LINEAR = { type: "linear", unityCode: 16 };

/** A sensor of 900 rows, whose lines last 20 µs. */
export function beliefsWith(description = {}, timing = {}) {
  return {
    description: {
      ...{ delays: { exposure: 2, gain: 1, vblank: 2 }, gain: LINEAR, blackLevel: 4096, modes: [] },
      ...description,
    },
    timing: {
      ...{ width: 1800, height: 900, hblankPixels: { min: 200 }, pixelRateHz: 100e6 },
      ...{ vblankLines: { min: 10, max: 9000 }, marginLines: 4 },
      ...{ minExposureLines: 1, exposureStepLines: 1, ...timing },
    },
    driver: { pixelRateHz: 100e6, gainCodes: { min: 16, max: 256 } },
  };
}
