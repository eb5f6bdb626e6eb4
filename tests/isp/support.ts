// Raw frames made to order, and short ways to run the ISP on them.

import assert from "node:assert/strict";
import { rowBytes } from "../../formats/raw_format.ts";
import { STAGES } from "../../isp/isp.ts";
import { openSoftwareIsp } from "../../isp/software/software_isp.ts";

export const NEUTRAL = {
  blackLevels: [0, 0, 0, 0],
  colourGains: { r: 1, g: 1, b: 1 },
  digitalGain: 1,
};

const srgb = (light) => light < 0.0031308 ? 12.92 * light : 1.055 * light ** (1 / 2.4) - 0.055;
const knots = Array.from({ length: 65 }, (_, at) => (at / 64) ** 2);
export const SRGB = { x: knots.map((x) => x * 65535), y: knots.map((x) => srgb(x) * 65535) };

export const MATRIX = [1.7, -0.5, -0.2, -0.3, 1.6, -0.3, 0.05, -0.65, 1.6];

export function only(...stages) {
  return new Set(STAGES.filter((stage) => !stages.includes(stage)));
}

/** Seeded numbers: `random()` from 0 to 1, and `random.normal()`. */
export function seeded(seed) {
  const random = () => {
    seed = (seed + 0x9e3779b9) | 0;
    let bits = Math.imul(seed ^ (seed >>> 16), 0x21f0aaad);
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
    return ((bits ^ (bits >>> 15)) >>> 0) / 2 ** 32;
  };
  random.normal = () => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
  return random;
}

export function rawFormat(width, height, { padding = 0, ...encoding } = {}) {
  const format = { order: "RGGB", bitDepth: 16, packing: "none", width, height, ...encoding };
  return { ...format, strideBytes: rowBytes(format, width) + padding };
}

/** 0 for red, 1 for green and 2 for blue. */
export function colourAt({ order }, x, y) {
  return order === "MONO" ? 1 : "RGB".indexOf(order[(x & 1) + 2 * (y & 1)]);
}

/** Samples of `scene(x, y, colour)`, which gives levels on the 16-bit scale. */
export function mosaic(format, scene) {
  const step = 2 ** (16 - format.bitDepth);
  return Uint16Array.from({ length: format.width * format.height }, (_, at) => {
    const x = at % format.width, y = Math.floor(at / format.width);
    const sample = Math.round(scene(x, y, colourAt(format, x, y)) / step);
    return Math.max(0, Math.min(2 ** format.bitDepth - 1, sample));
  });
}

/** Lays samples out as a sensor would, with rubbish in the padding. */
export function storeRaw(bytes, { width, height, strideBytes, bitDepth, packing }, samples) {
  bytes.fill(0xa5);
  const group = bitDepth === 12 ? 2 : 4;
  const lowBits = bitDepth - 8;
  for (let y = 0; y < height; y++) {
    let at = y * strideBytes;
    const row = samples.subarray(y * width, (y + 1) * width);
    for (let x = 0; x < width; x += packing === "csi2" ? group : 1) {
      if (packing === "none") {
        bytes[at++] = row[x];
        if (bitDepth > 8) bytes[at++] = row[x] >> 8;
        continue;
      }
      let low = 0;
      for (let pixel = 0; pixel < group; pixel++) {
        bytes[at++] = row[x + pixel] >> lowBits;
        low |= (row[x + pixel] & (2 ** lowBits - 1)) << (pixel * lowBits);
      }
      for (let bit = 0; bit < group * lowBits; bit += 8) bytes[at++] = low >> bit;
    }
  }
}

export function outputOf(input, changes = {}) {
  const crop = changes.crop ?? { x: 0, y: 0, width: input.width, height: input.height };
  const { width, height } = crop;
  const size = changes.transpose ? { width: height, height: width } : { width, height };
  return { format: "rgb48", yuvEncoding: "jpeg", ...size, ...changes, crop };
}

/** An ISP whose `develop` gives copies of its pictures' values, and which closes with `using`. */
export async function openIsp(input, { outputs = [{}], ...changes } = {}) {
  const isp = await openSoftwareIsp({
    input,
    inputBufferCount: 1,
    outputs: outputs.map((output) => outputOf(input, output)),
    outputBufferCount: 1,
    preset: "fast",
    skip: new Set(),
    threads: 1,
    keepsHistory: true,
    ...changes,
  });
  const [frame] = isp.inputBuffers;
  return {
    isp,
    async develop(samples, params = {}, options = {}) {
      storeRaw(frame.view(), input, samples);
      const result = await isp.process(frame, { ...NEUTRAL, ...params }, options);
      const pictures = result.images.map(({ data, ...layout }) => {
        const bytes = data.slice();
        return {
          ...layout,
          values: layout.format === "rgb48" ? new Uint16Array(bytes.buffer) : bytes,
        };
      });
      result.release();
      return pictures;
    },
    measure(samples, request) {
      storeRaw(frame.view(), input, samples);
      return isp.gatherStatistics(frame, { ...NEUTRAL, ...request });
    },
    [Symbol.dispose]: () => isp.close(),
  };
}

export async function developOnce(input, samples, params, configuration) {
  using isp = await openIsp(input, configuration);
  return (await isp.develop(samples, params))[0];
}

export function pixelOf({ values, width }, x, y) {
  return [...values.subarray(3 * (y * width + x), 3 * (y * width + x + 1))];
}

export function assertNear(actual, expected, tolerance, label = "value") {
  if (typeof actual === "number") return assertNear([actual], [expected], tolerance, label);
  assert.equal(actual.length, expected.length, `${label}: length`);
  for (let at = 0; at < actual.length; at++) {
    if (Math.abs(actual[at] - expected[at]) <= tolerance) continue;
    assert.fail(`${label}[${at}] is ${actual[at]}, not within ${tolerance} of ${expected[at]}`);
  }
}

/** The root mean square of `error(x, y)` over a rectangle. */
export function rms({ x: left, y: top, width, height }, error) {
  let sum = 0;
  for (let y = top; y < top + height; y++) {
    for (let x = left; x < left + width; x++) sum += error(x, y) ** 2;
  }
  return Math.sqrt(sum / (width * height));
}
