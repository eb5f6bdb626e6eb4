/** One shot's samples, and a coarse survey of them. */

import { CHANNEL_OF_SITE, frameBytes, type RawFormat } from "../../../formats/raw_format.ts";
import { unpackRaw } from "../../../formats/raw_samples.ts";
import type { ChannelLevels } from "../../../formats/shot.ts";
import { type CalibrationShot, Rejection } from "../shots.ts";

/** Cells along each side of a survey. */
export const SURVEY_SIDE = 96;
/** A sensor may clip under its stated white; this share of samples at one top level shows it. */
const PLATEAU_SHARE = 0.001;
/** Response bends just under the top. */
const CLIP_MARGIN = 0.985;

export interface ShotPixels {
  format: RawFormat;
  data: Uint8Array;
  /** In rows without padding. Times `unit`, they are on the 16-bit scale. */
  samples: Uint16Array;
  unit: number;
  /** Where R, Gr, Gb and B lie in each 2x2 cell. */
  sites: readonly { x: number; y: number }[];
  /** Samples from this one up are clipped. */
  clipSample: number;
}

export interface CellMeans {
  /** The mean of R, Gr, Gb and B in each cell, less black, in row order. */
  planes: Float64Array[];
  /** The share of each cell's samples that are clipped. */
  clipped: Float64Array;
}

function clipSampleOf(samples: Uint16Array, white: number): number {
  const step = 7;
  let [top, count] = [0, 0];
  for (let at = 0; at < samples.length; at += step) {
    if (samples[at] > top) [top, count] = [samples[at], 0];
    if (samples[at] === top) count++;
  }
  const isPlateau = top > 0.75 * white && count > PLATEAU_SHARE * samples.length / step;
  return CLIP_MARGIN * (isPlateau ? Math.min(top, white) : white);
}

/** Reads every shot into the same memory, so a frame lasts until the next is read. */
export class FrameReader {
  #data = new Uint8Array();
  #samples = new Uint16Array();

  async read(shot: CalibrationShot): Promise<ShotPixels> {
    const { format, description } = shot;
    if (Math.min(format.width, format.height) < 2 * SURVEY_SIDE) {
      throw new Rejection(`too small: each side needs ${2 * SURVEY_SIDE} pixels`);
    }
    const [bytes, pixels] = [frameBytes(format), format.width * format.height];
    if (this.#data.length !== bytes) this.#data = new Uint8Array(bytes);
    if (this.#samples.length !== pixels) this.#samples = new Uint16Array(pixels);
    await shot.read(this.#data);
    const samples = unpackRaw(format, this.#data, this.#samples);
    const unit = 2 ** (16 - format.bitDepth);
    const white = Math.min((description.whiteLevel ?? Infinity) / unit, 2 ** format.bitDepth - 1);
    const sites = CHANNEL_OF_SITE[format.order].map((at) => ({ x: at & 1, y: at >> 1 }));
    const clipSample = clipSampleOf(samples, white);
    return { format, data: this.#data, samples, unit, sites, clipSample };
  }
}

export function surveyOf(frame: ShotPixels, black: ChannelLevels): CellMeans {
  const { format: { width, height }, samples, unit, sites, clipSample } = frame;
  const edges = (pixels: number): number[] =>
    Array.from(
      { length: SURVEY_SIDE + 1 },
      (_, at) => 2 * Math.round(at * (pixels >> 1) / SURVEY_SIDE),
    );
  const [lefts, tops] = [edges(width), edges(height)];
  const clipped = new Float64Array(SURVEY_SIDE ** 2);
  const planes = sites.map((site, channel) =>
    clipped.map((_, cell) => {
      const [column, row] = [cell % SURVEY_SIDE, Math.floor(cell / SURVEY_SIDE)];
      const [left, right] = [lefts[column], lefts[column + 1]];
      let [total, over] = [0, 0];
      for (let y = tops[row] + site.y; y < tops[row + 1]; y += 2) {
        for (let at = y * width + left + site.x, end = y * width + right; at < end; at += 2) {
          total += samples[at];
          if (samples[at] >= clipSample) over++;
        }
      }
      const count = (right - left) * (tops[row + 1] - tops[row]) / 4;
      clipped[cell] += over / count / 4;
      return total * unit / count - black[channel];
    })
  );
  return { planes, clipped };
}

/** Red, green and blue of four planes' levels. A mono sensor's are all the same. */
export function rgbOf(
  [r, gr, gb, b]: readonly number[],
  isMono: boolean,
): [number, number, number] {
  const grey = (r + gr + gb + b) / 4;
  return isMono ? [grey, grey, grey] : [r, (gr + gb) / 2, b];
}

/** The survey's red, green and blue planes. */
export function rgbPlanes({ planes }: CellMeans, isMono: boolean): number[][] {
  const cells = Array.from(planes[0], (_, at) => rgbOf(planes.map((plane) => plane[at]), isMono));
  return [0, 1, 2].map((channel) => cells.map((cell) => cell[channel]));
}
