/**
 * Noisy raw frames made from photographs, and their development by the algorithms and the ISP.
 *
 * Six photographs lie side by side on one sheet. They are taken back through the IMX219 tuning's
 * gamma curve, a colour matrix and white balance, and then given that tuning's shot noise, 2
 * electrons of read noise and 10-bit steps.
 */

import { Controller } from "../../algorithms/controller.ts";
import { invert, type Matrix3 } from "../../common/matrix3.ts";
import { clamp } from "../../common/numbers.ts";
import type { RawFormat } from "../../formats/raw_format.ts";
import type { Preset } from "../../isp/isp.ts";
import type { IspParams } from "../../isp/params.ts";
import { openSoftwareIsp } from "../../isp/software/software_isp.ts";
import { curveAt } from "../../isp/software/stages/curves.ts";
import { loadTuning } from "../../tuning/load/load.ts";
import { referencePath, tuningPath } from "../isp/inputs.ts";
import { runPinned } from "../isp/processes.ts";

export const SIDE = 320;
export const WIDTH: number = 3 * SIDE;
export const HEIGHT: number = 2 * SIDE;
const BORDER = 16;
const BLACK = 4096;
const RANGE = 65535 - BLACK;
const READ_ELECTRONS = 2;
const GAINS = [1.6, 1, 1.5];
const CCM: Matrix3 = [2.324, -0.884, -0.44, -0.638, 2.583, -0.945, -0.285, -0.541, 1.826];
const SIZE = { width: WIDTH, height: HEIGHT };
const CROP = { x: 0, y: 0, ...SIZE };
const FORMAT: RawFormat = {
  ...SIZE,
  order: "RGGB",
  bitDepth: 16,
  packing: "none",
  strideBytes: 2 * WIDTH,
};

const kodak = (...numbers: string[]): string[] => numbers.map((n) => `kodak/kodim${n}.png`);
/** The motion limits were chosen on the first set alone. */
export const PHOTOGRAPHS: Record<string, string[]> = {
  "fitted": [...kodak("01", "03", "19", "23"), "mcmaster/4.tif", "mcmaster/11.tif"],
  "held-out": [...kodak("06", "10", "16", "21"), "mcmaster/8.tif", "mcmaster/17.tif"],
};

/** The light at a pixel in one of the sensor's three colours, where 1 fills it. */
export type Scene = (x: number, y: number, colour: number) => number;

const onNotice = (): void => {};
const { tuning } = await loadTuning({ path: tuningPath("imx219"), onNotice });

/** What the algorithms ask for on each frame, with exposure, colour and sharpening held fixed. */
export async function streamParams(gain: number, frames: number): Promise<IspParams[]> {
  const controller = new Controller(tuning, { compat: false, fastConvergence: false, onNotice });
  const { id: requestId } = controller.configure({
    ...{ ...SIZE, sensorSize: SIZE, crop: CROP, bitDepth: 10, isMono: false, sensitivity: 1 },
    ...{ hflip: false, vflip: false, exposureMarginUs: 333, hasLens: false },
    exposureUs: { min: 20, max: 33_000 },
    analogueGain: { min: 1, max: 16 },
    frameDurationUs: { min: 33_333, max: 33_333 },
  }).sensorRequest;
  const isp = await openSheetIsp("fast");
  isp.inputBuffers[0].view().fill(0x40);
  const all: IspParams[] = [];
  const report = { requestId, exposureUs: 1000, analogueGain: gain, frameDurationUs: 33_333 };
  while (all.length < frames) {
    const statistics = await isp.gatherStatistics(
      isp.inputBuffers[0],
      controller.beginFrame(report),
    );
    const { ispParams } = controller.finishFrame(statistics);
    all.push({
      ...ispParams,
      ...{ shading: undefined, sharpening: undefined, digitalGain: 1, ccm: CCM, gamma: GAMMA },
      blackLevels: [BLACK, BLACK, BLACK, BLACK],
      colourGains: { r: GAINS[0], g: 1, b: GAINS[2] },
    });
  }
  isp.close();
  return all;
}

function tuningBlock<Block>(name: string): Block {
  const { algorithms } = JSON.parse(Deno.readTextFileSync(tuningPath("imx219")));
  return algorithms.find((entry: object) => name in entry)[name];
}

const gammaPoints = tuningBlock<{ gamma_curve: number[] }>("rpi.contrast").gamma_curve;
const GAMMA = {
  x: gammaPoints.filter((_, at) => at % 2 === 0),
  y: gammaPoints.filter((_, at) => at % 2 === 1),
};
const SLOPE = tuningBlock<{ reference_slope: number }>("rpi.noise").reference_slope;

/** The deviation of the noise in some light, in the same units. */
export function noiseOf(light: number, gain: number): number {
  const electron = SLOPE ** 2 * gain / RANGE;
  return Math.sqrt(light * electron + (READ_ELECTRONS * electron) ** 2);
}

export async function readSheet(names: readonly string[]): Promise<Scene> {
  const light = new Float32Array(3 * WIDTH * HEIGHT);
  const linear = Array.from(
    { length: 256 },
    (_, level) => curveAt({ x: GAMMA.y, y: GAMMA.x }, 257 * level) / 65535,
  );
  const inverse = invert(CCM)!;
  for (const [tile, name] of names.entries()) {
    const rgb = await runPinned(2, [
      ...["convert", referencePath(`images/demosaic/${name}`), "-gravity", "center"],
      ...["-crop", `${SIDE}x${SIDE}+0+0`, "-depth", "8", "rgb:-"],
    ]);
    for (let at = 0; at < SIDE * SIDE; at++) {
      const x = tile % 3 * SIDE + at % SIDE,
        y = Math.floor(tile / 3) * SIDE + Math.floor(at / SIDE);
      for (let colour = 0; colour < 3; colour++) {
        let sum = 0;
        for (let from = 0; from < 3; from++) {
          sum += inverse[3 * colour + from] * linear[rgb[3 * at + from]];
        }
        light[3 * (y * WIDTH + x) + colour] = clamp(sum / GAINS[colour], 0, 1);
      }
    }
  }
  return (x, y, colour) =>
    light[3 * (clamp(y, 0, HEIGHT - 1) * WIDTH + clamp(x, 0, WIDTH - 1)) + colour];
}

function uniformNumbers(seed: number): () => number {
  let state = Math.imul(seed + 1, 0x632be5ab);
  return () => {
    state = (state + 0x9e3779b9) | 0;
    let bits = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
    return ((bits ^ (bits >>> 15)) >>> 0) / 2 ** 32;
  };
}

const forNormals = uniformNumbers(-7);
const NORMALS = Float32Array.from(
  { length: 65536 },
  () => Math.sqrt(-2 * Math.log(1 - forNormals())) * Math.cos(2 * Math.PI * forNormals()),
);
const normal = (chance: number): number => NORMALS[Math.floor(chance * NORMALS.length)];

function poisson(mean: number, chance: number): number {
  if (mean > 20) return mean + Math.sqrt(mean) * normal(chance);
  let count = 0;
  for (let term = Math.exp(-mean); (chance -= term) > 0 && count < 99;) term *= mean / ++count;
  return count;
}

/** A mosaic of the scene, which is noiseless without a gain. */
export function expose(scene: Scene, gain?: number, seed = 0): Uint16Array {
  const random = uniformNumbers(seed), electron = SLOPE ** 2 * (gain ?? 0);
  const samples = new Uint16Array(WIDTH * HEIGHT);
  for (let y = 0, at = 0; y < HEIGHT; y++) {
    for (let x = 0; x < WIDTH; x++, at++) {
      const level = Math.max(0, scene(x, y, (x & 1) + (y & 1))) * RANGE;
      if (!gain) {
        samples[at] = Math.min(65535, Math.round(level + BLACK));
        continue;
      }
      const count = poisson(level / electron, random()) + READ_ELECTRONS * normal(random());
      samples[at] = 64 * clamp(Math.round((count * electron + BLACK) / 64), 0, 1023);
    }
  }
  return samples;
}

function openSheetIsp(preset: Preset): ReturnType<typeof openSoftwareIsp> {
  return openSoftwareIsp({
    ...{ input: FORMAT, inputBufferCount: 1, outputBufferCount: 1, preset, skip: new Set() },
    outputs: [{ ...SIZE, crop: CROP, format: "rgb24", yuvEncoding: "jpeg" }],
    ...{ threads: 1, usesCallingThread: true, keepsHistory: true },
  });
}

/** The last picture of a stream, as 8-bit RGB. */
export async function develop(
  preset: Preset,
  frames: readonly Uint16Array[],
  params: readonly IspParams[],
): Promise<Uint8Array> {
  const isp = await openSheetIsp(preset);
  let picture = new Uint8Array();
  for (const [at, samples] of frames.entries()) {
    isp.inputBuffers[0].view().set(new Uint8Array(samples.buffer));
    const result = await isp.process(isp.inputBuffers[0], params[at]);
    picture = result.images[0].data.slice();
    result.release();
  }
  isp.close();
  return picture;
}

/** The picture of a scene without noise, and so without the stages that remove it. */
export function truthOf(preset: Preset, scene: Scene, params: IspParams): Promise<Uint8Array> {
  const { blackLevels, colourGains, digitalGain, ccm, gamma, tonemap, rollsOffHighlights } = params;
  return develop(preset, [expose(scene)], [
    { blackLevels, colourGains, digitalGain, ccm, gamma, tonemap, rollsOffHighlights },
  ]);
}

/** A part of each photograph. */
export interface Patch {
  x: number;
  y: number;
  width: number;
  height: number;
}

const INNER: Patch = { x: BORDER, y: BORDER, width: SIDE - 2 * BORDER, height: SIDE - 2 * BORDER };

/** For each photograph, the mean over a patch of some measure of the byte at an index. */
export function meansOver(patch: Patch, measure: (at: number) => number): number[] {
  return Array.from({ length: 6 }, (_, tile) => {
    let sum = 0;
    for (let y = 0; y < patch.height; y++) {
      const row = Math.floor(tile / 3) * SIDE + patch.y + y;
      const first = 3 * (row * WIDTH + tile % 3 * SIDE + patch.x);
      for (let at = first; at < first + 3 * patch.width; at++) sum += measure(at);
    }
    return sum / (3 * patch.width * patch.height);
  });
}

/** The mean of the photographs' PSNR, in dB. */
export function psnr(picture: Uint8Array, truth: Uint8Array, patch = INNER): number {
  return meansOver(patch, (at) => (picture[at] - truth[at]) ** 2)
    .reduce((sum, error) => sum + 10 * Math.log10(255 ** 2 / error) / 6, 0);
}
