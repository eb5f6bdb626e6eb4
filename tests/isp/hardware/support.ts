import { BACK_END_CONFIG_BYTES, BackEndConfigs } from "../../../isp/hardware/pisp/back_end.ts";
import { preferredStrideBytes } from "../../../isp/hardware/pisp/formats.ts";
import { fullParams } from "../full_params.ts";
import { seeded } from "../support.ts";

export const PLAIN = {
  blackLevels: [4096, 4096, 4096, 4096],
  colourGains: { r: 1, g: 1, b: 1 },
  digitalGain: 1,
};
export const TEMPORAL = { constant: 0, slope: 5, threshold: 0.25, exposureUs: 1000 };

export const rectangle = (x, y, width, height) => ({ x, y, width, height });

export function image(fourcc, width, height, more = {}) {
  return { fourcc, width, height, strideBytes: preferredStrideBytes(fourcc, width), ...more };
}

/** Outputs show the whole frame, and a single one leaves by branch 1, unless they say otherwise. */
export function setupOf(input, outputs, more = {}) {
  const crop = rectangle(0, 0, input.width, input.height);
  return {
    input,
    binning: { across: 1, down: 1 },
    yuvEncoding: "jpeg",
    outputs: outputs.map((output, i) => ({ branch: 2 - outputs.length + i, crop, ...output })),
    keepsHistory: true,
    ...more,
  };
}

export function fieldsOf(bytes) {
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  const u16 = (offset) => view.getUint16(offset, true);
  return {
    bytes,
    view,
    u16,
    u32: (offset) => view.getUint32(offset, true),
    u16s: (offset, length) => Array.from({ length }, (_, index) => u16(offset + 2 * index)),
  };
}

/** A function that writes the stream's next config. */
export function streamOf(setup) {
  const configs = new BackEndConfigs(setup);
  const next = (params = {}, options = {}) => {
    const bytes = new Uint8Array(BACK_END_CONFIG_BYTES);
    const job = configs.write(bytes, { ...PLAIN, ...params }, options);
    return { ...fieldsOf(bytes), job };
  };
  return Object.assign(next, { configs });
}

/** Parameters for every block, in which some or all numbers are ones that no algorithm should give. */
export function* spoiltParams() {
  const wild = [NaN, Infinity, -Infinity, 0, -1, 1e30, -1e30, 1e-30, 65536];
  const random = seeded(5);
  for (let round = 0; round < 200; round++) {
    const spoil = (value, key) => {
      if (Array.isArray(value)) return value.map(spoil);
      if (typeof value === "object") {
        return Object.fromEntries(Object.entries(value).map(([k, each]) => [k, spoil(each, k)]));
      }
      if (typeof value !== "number" || key === "columns" || key === "rows") return value;
      if (round < wild.length) return wild[round];
      return random() < 0.2 ? wild[Math.floor(random() * wild.length)] : value;
    };
    yield spoil(fullParams(round));
  }
}
