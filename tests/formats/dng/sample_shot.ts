// The shot in tests/fixtures/dng. Those files stand for what users have saved: never remake them.

import { gradient, inSharedMemory } from "../pictures.ts";
import { testSamples } from "./builder.ts";

/** Samples as a driver delivers them, with rubbish in each row's padding. */
export function rawFrame(samples, { order = "GRBG", bitDepth, packing, width, height }) {
  const group = packing === "none" ? 1 : bitDepth === 12 ? 2 : 4;
  const rows = Array.from({ length: height }, (_, y) => {
    const bytes = [];
    for (let x = 0; x < width; x += group) {
      const values = Array.from({ length: group }, (_, at) => samples[y * width + x + at] ?? 0);
      const lowBits = bitDepth - 8;
      if (packing === "none") {
        bytes.push(...[values[0] & 255, values[0] >> 8].slice(0, lowBits ? 2 : 1));
      } else {
        const low = values.reduce(
          (sum, value, at) => sum + value % 2 ** lowBits * 2 ** (at * lowBits),
          0,
        );
        bytes.push(
          ...values.map((value) => value >> lowBits),
          ...[low & 255, low >> 8 & 255, low >> 16].slice(0, group * lowBits / 8),
        );
      }
    }
    return [...bytes, 255, 255, 255];
  });
  const format = { order, bitDepth, packing, width, height, strideBytes: rows[0].length };
  return { format, data: inSharedMemory(Uint8Array.from(rows.flat())) };
}

const cells = (step) => Float32Array.from({ length: 12 }, (_, at) => 1 + at * step);

export const SAMPLES = testSamples(32, 24, 10);

export const SAMPLE_SHOT = {
  ...rawFrame(SAMPLES, { bitDepth: 10, packing: "csi2", width: 32, height: 24 }),
  thumbnail: gradient(7, 5),
  description: {
    blackLevels: [4096, 4100, 4104, 4160],
    whiteLevel: 64_000,
    asShot: {
      temperatureK: 4100,
      gains: { r: 1.6, g: 1, b: 2 },
      ccm: [1.7, -0.5, -0.2, -0.4, 1.75, -0.35, 0.05, -0.8, 1.75],
    },
    calibrations: [
      {
        temperatureK: 2800,
        gains: { r: 1.2, g: 1, b: 2.9 },
        ccm: [1.6, -0.4, -0.2, -0.5, 1.7, -0.2, 0.1, -1.1, 2],
      },
      {
        temperatureK: 6500,
        gains: { r: 2.2, g: 1, b: 1.4 },
        ccm: [1.8, -0.6, -0.2, -0.3, 1.8, -0.5, 0, -0.5, 1.5],
      },
    ],
    shading: { columns: 4, rows: 3, r: cells(0.1), g: cells(0.05), b: cells(0.2) },
    noise: { constant: 12, slope: 3.5 },
    defaultCrop: { x: 2, y: 4, width: 28, height: 18 },
    orientation: 3,
  },
  shot: {
    make: "Raspberry Pi",
    model: "imx477",
    software: "camtool",
    takenAt: new Date("2026-03-31T11:39:31.045Z"),
    exposureUs: 15_000_123,
    analogueGain: 2.3456,
    digitalGain: 1.25,
    lensPositionDioptres: 0,
  },
};
