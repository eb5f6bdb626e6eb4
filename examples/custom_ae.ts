// camtool still --camera sim --plugin examples/custom_ae.ts -o photo.jpg

import type { Plugin } from "camtool";

const TARGET_LUMA = 0.18;
const LONGEST_US = 30_000;
/** 15x15 blocks, of which the middle 5x5 count four times. */
const inMiddle = (index: number): boolean => index >= 5 && index < 10;
const weights = Array.from(
  { length: 225 },
  (_, block) => inMiddle(block % 15) && inMiddle(Math.floor(block / 15)) ? 4 : 1,
);

export default {
  name: "example.ae",
  init: () => ({ statistics: { ae: { weights } } }),
  run({ statistics, exposureUs, analogueGain, digitalGain, limits, controls }) {
    const { meanLuma } = statistics.ae!.afterGains;
    const target = TARGET_LUMA * 2 ** (controls.ExposureValue ?? 0);
    // Each frame says what it really had, so the sensor's delays cannot make this overshoot.
    const change = target / Math.max(meanLuma, target / 16);
    const totalUs = exposureUs * analogueGain * digitalGain * change;
    const { min, max } = limits.exposureUs;
    const timeUs = Math.max(min, Math.min(totalUs / limits.gain.min, LONGEST_US, max));
    return { ae: { exposureUs: timeUs, gain: totalUs / timeUs }, metadata: { MeanLuma: meanLuma } };
  },
} satisfies Plugin;
