/** The scene, its light, the lens and the pixels together: an exposure in, a raw frame out. */

import type { PhaseGrid } from "../../algorithms/sensor.ts";
import { lerp } from "../../common/numbers.ts";
import { blurRadiusPixels, defocus, detectPhase, phaseTexture } from "./focus_lens.ts";
import { Optics } from "./optics.ts";
import type { SimOptions } from "./options.ts";
import { PixelArray } from "./pixel_array.ts";
import { Projector, type Readout } from "./projector.ts";
import { Random } from "./random.ts";
import { lamps } from "./scenes/lights.ts";
import { ball } from "./scenes/props.ts";
import { SCENES } from "./scenes/scenes.ts";

export const SIM_BLACK_LEVEL = 4096;

/** The share of a green pixel's capacity that white fills in one lux second. */
export const FILL_PER_LUX_SECOND = 0.07;
const FLICKER_DEPTH = 0.5;
const SWING_PERIOD_US = 4e6;

export interface FrameConditions {
  /** Counts every frame since the camera was opened, and drives the schedules and the noise. */
  frame: number;
  /** When the first row is read, by the simulator's own clock. */
  timeUs: number;
  /** The same instant, counted from the camera's first start. It drives schedules in seconds. */
  elapsedUs?: number;
  lineTimeUs: number;
  exposureUs: number;
  analogueGain: number;
  /** Where a movable lens is. */
  lensDioptres?: number;
}

export class Imager {
  readonly #options: SimOptions;
  readonly #readout: Readout;
  readonly #projector: Projector;
  readonly #pixels: PixelArray;
  /** The scene under each of the two lamps last used, by colour temperature. */
  readonly #lit = new Map<number, Float32Array>();
  /** Says what the working mosaic holds, so that a steady picture is not worked out again. */
  #workingKey = "";
  #texture?: Float32Array;

  constructor(options: SimOptions, readout: Readout, blackLevel: number = SIM_BLACK_LEVEL) {
    const { format, crop } = readout;
    const binnedPixels = Math.min(4, crop.width * crop.height / (format.width * format.height));
    this.#options = options;
    this.#readout = readout;
    const optics = new Optics(options.seed, options.shading);
    this.#projector = new Projector(readout, optics, options.aberration);
    this.#pixels = new PixelArray(format, { ...options, blackLevel, binnedPixels }, 3);
  }

  /** Does the slow drawing that a frame needs, so that it can be done before a clock starts. */
  prepare(frame: number): void {
    this.#under(this.#options.ct.blendAt(frame).from);
  }

  /** Fills `into` with a frame, and returns its phase detection if the sensor has any. */
  expose(conditions: FrameConditions, into: Uint8Array): PhaseGrid | undefined {
    const { lux, focus, pdaf, motion, seed } = this.#options;
    const errorDioptres = conditions.lensDioptres === undefined
      ? 0
      : conditions.lensDioptres - focus.at(conditions.frame);
    const mosaic = this.#mosaicFor(conditions, errorDioptres);
    const { frame, elapsedUs = 0, exposureUs } = conditions;
    const meanLux = lux.meanOver(frame, elapsedUs - exposureUs, elapsedUs);
    const fill = FILL_PER_LUX_SECOND * meanLux * exposureUs / 1e6;
    const restore = motion ? this.#swingBall(conditions, mosaic) : undefined;
    const fillOfRow = (row: number): number => fill * this.#flicker(conditions, row);
    this.#pixels.read(mosaic, fillOfRow, conditions.analogueGain, conditions.frame, into);
    restore?.();
    if (!pdaf) return undefined;
    this.#texture ??= phaseTexture([...this.#lit.values()][0], this.#readout.format);
    const random = new Random(seed, 4, conditions.frame);
    return detectPhase(this.#texture, fill * conditions.analogueGain, errorDioptres, random);
  }

  #under(temperatureK: number): Float32Array {
    let mosaic = this.#lit.get(temperatureK);
    this.#lit.delete(temperatureK);
    if (!mosaic) {
      const [oldest] = this.#lit.keys();
      mosaic = this.#lit.size < 2 ? this.#pixels.mosaics[this.#lit.size] : this.#lit.get(oldest)!;
      if (this.#lit.size === 2) this.#lit.delete(oldest);
      this.#projector.project(SCENES[this.#options.scene](), temperatureK, mosaic);
    }
    this.#lit.set(temperatureK, mosaic);
    return mosaic;
  }

  /** A gradual change of colour is one lamp fading into another. */
  #mosaicFor({ frame, elapsedUs }: FrameConditions, errorDioptres: number): Float32Array {
    const { from, to, fraction } = this.#options.ct.blendAt(frame, elapsedUs);
    const [first, second] = [this.#under(from), this.#under(to)];
    const hasLamps = this.#options.scene === "lights";
    if (fraction === 0 && errorDioptres === 0 && !hasLamps) return first;
    const working = this.#pixels.mosaics[2];
    const key = `${from} ${to} ${fraction} ${errorDioptres}`;
    if (key === this.#workingKey) return working;
    this.#workingKey = key;
    for (let at = 0; at < working.length; at++) working[at] = lerp(first[at], second[at], fraction);
    defocus(working, this.#readout.format, errorDioptres);
    if (hasLamps) this.#paintLamps(working, from, errorDioptres);
    return working;
  }

  #paintLamps(mosaic: Float32Array, temperatureK: number, errorDioptres: number): void {
    const { format, crop, sensorSize } = this.#readout;
    const pixel = crop.height / sensorSize.height / format.height;
    for (const lamp of lamps(pixel, blurRadiusPixels(errorDioptres))) {
      this.#projector.paint(lamp, temperatureK, mosaic);
    }
  }

  /** Paints the ball and returns what takes it away again. */
  #swingBall(conditions: FrameConditions, mosaic: Float32Array): () => void {
    const swing = Math.sin(2 * Math.PI * conditions.timeUs / SWING_PERIOD_US);
    const shapes = ball(0.55 * swing, -0.08 - 0.12 * swing * swing, 0.045, 0x30a0a8);
    const [firstRow, lastRow] = this.#projector.rowsOf(shapes[0]);
    const { width } = this.#readout.format;
    const [first, last] = this.#projector.columnsOf(shapes[0]);
    const starts = Array.from(
      { length: lastRow + 1 - firstRow },
      (_, at) => (firstRow + at) * width,
    );
    const behind = starts.map((start) => mosaic.slice(start + first, start + last + 1));
    const temperatureK = this.#options.ct.blendAt(conditions.frame, conditions.elapsedUs).from;
    for (const shape of shapes) this.#projector.paint(shape, temperatureK, mosaic);
    return () => behind.forEach((pixels, at) => mosaic.set(pixels, starts[at] + first));
  }

  /** The lamp's mean brightness while a row was exposed. It peaks twice in a mains cycle. */
  #flicker({ timeUs, lineTimeUs, exposureUs }: FrameConditions, row: number): number {
    if (!this.#options.flicker) return 1;
    const radiansPerUs = 4 * Math.PI * this.#options.flicker / 1e6;
    const endUs = timeUs + row * lineTimeUs;
    const swing = Math.sin(radiansPerUs * endUs) - Math.sin(radiansPerUs * (endUs - exposureUs));
    return 1 + FLICKER_DEPTH * swing / (radiansPerUs * exposureUs);
  }
}
