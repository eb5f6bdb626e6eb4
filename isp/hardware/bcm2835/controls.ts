/** The V4L2 controls by which the ISP in a Pi 4 and earlier is told a frame's parameters. */

import type { Size } from "../../../common/geometry.ts";
import { UNIT_GAINS } from "../../../common/numbers.ts";
import type { IspParams } from "../../params.ts";
import { sampleCurve, wideningKnots } from "../curves.ts";
import { extraGain, putU16s, truncated, unsigned, viewOf } from "../fixed_point.ts";
import { type ShadingLayout, shadingLayout } from "./shading.ts";

export const CONTROL_IDS = {
  redBalance: 0x0098090e,
  blueBalance: 0x0098090f,
  digitalGain: 0x009f0905,
  ccm: 0x009819e1,
  shading: 0x009819e2,
  blackLevel: 0x009819e3,
  greenEqualisation: 0x009819e4,
  gamma: 0x009819e5,
  denoise: 0x009819e6,
  sharpen: 0x009819e7,
  defects: 0x009819e8,
  colourDenoise: 0x009819e9,
} as const;

export interface IspControl {
  readonly id: number;
  /** An integer, or the bytes of a structure. */
  value: number | Uint8Array;
}

export interface ControlsSetup {
  frame: Size;
  isMono: boolean;
  /** The dma-buf that holds the shading table. */
  shadingFd: number;
}

const STRUCTURE_BYTES = {
  ccm: 88,
  shading: 36,
  blackLevel: 12,
  greenEqualisation: 16,
  gamma: 136,
  denoise: 24,
  sharpen: 28,
  defects: 8,
  colourDenoise: 8,
} as const;

type Structure = keyof typeof STRUCTURE_BYTES;

const MAX_INT32 = 2 ** 31 - 1;
const GAMMA_KNOTS = wideningKnots(1024).map((knot) => Math.min(knot, 65535));
const GAINS_AT_CORNERS = 1;
const GAIN_FORMAT_U4_10 = 7;
const IDENTITY = [1, 0, 0, 0, 1, 0, 0, 0, 1];

const gammaLevels = new Int32Array(GAMMA_KNOTS.length);

/** The driver refuses a gain outside these limits. */
function thousandths(gain: number): number {
  return truncated(gain * 1000, 1, 65535);
}

function putFraction(view: DataView, offset: number, value: number): void {
  view.setInt32(offset, truncated(1000 * value, -MAX_INT32, MAX_INT32), true);
  view.setUint32(offset + 4, 1000, true);
}

/** Makes the controls for one stream's frames. */
export class IspControls {
  readonly #gains: IspControl[] = (["redBalance", "blueBalance", "digitalGain"] as const)
    .map((name) => ({ id: CONTROL_IDS[name], value: 1000 }));
  readonly #controls: IspControl[] = [...this.#gains];
  readonly #views = {} as Record<Structure, DataView>;
  readonly #shading: ShadingLayout;

  constructor(private readonly setup: ControlsSetup) {
    this.#shading = shadingLayout(setup.frame);
    for (const name of Object.keys(STRUCTURE_BYTES) as Structure[]) {
      const value = new Uint8Array(STRUCTURE_BYTES[name]);
      this.#views[name] = viewOf(value);
      this.#controls.push({ id: CONTROL_IDS[name], value });
    }
  }

  /**
   * All twelve, since controls outlive the program that set them; an absent block is disabled.
   * The next call writes over them. `isDenoiseOff` disables that block but leaves its figures in.
   */
  of(given: IspParams, isDenoiseOff = false): readonly IspControl[] {
    // This ISP takes nothing from earlier frames.
    const params = given.withoutHistory ? { ...given, ...given.withoutHistory } : given;
    this.#setGains(params);
    this.#putLevels(params);
    this.#putFilters(params, isDenoiseOff);
    return this.#controls;
  }

  #begin(name: Structure, isEnabled: unknown): DataView {
    this.#views[name].setUint32(0, isEnabled ? 1 : 0, true);
    return this.#views[name];
  }

  /** Green has no gain of its own, so the digital gain carries it. */
  #setGains({ colourGains, digitalGain }: IspParams): void {
    const gains = this.setup.isMono ? UNIT_GAINS : colourGains;
    this.#gains[0].value = thousandths(gains.r / gains.g);
    this.#gains[1].value = thousandths(gains.b / gains.g);
    this.#gains[2].value = thousandths(digitalGain * extraGain(gains) * gains.g);
  }

  #putLevels({ blackLevels, shading, ccm, gamma }: IspParams): void {
    const green = (blackLevels[1] + blackLevels[2]) / 2;
    const blacks = [blackLevels[0], green, blackLevels[3]].map((level) => unsigned(level, 16));
    putU16s(this.#begin("blackLevel", true), 4, blacks);

    // The driver imports the table's buffer even when the block is disabled.
    const { cellPixels, columns, rows } = this.#shading;
    const table = this.#begin("shading", shading);
    [
      cellPixels,
      columns,
      columns,
      rows,
      this.setup.shadingFd,
      0,
      GAINS_AT_CORNERS,
      GAIN_FORMAT_U4_10,
    ]
      .forEach((value, index) => table.setInt32(4 + 4 * index, value, true));

    const matrix = this.#begin("ccm", ccm);
    for (let index = 0; index < 9; index++) {
      putFraction(matrix, 4 + 8 * index, (ccm ?? IDENTITY)[index]);
    }

    const curve = this.#begin("gamma", gamma);
    if (gamma) sampleCurve(gamma, GAMMA_KNOTS, gammaLevels);
    else gammaLevels.set(GAMMA_KNOTS);
    gammaLevels[GAMMA_KNOTS.length - 1] = 65535;
    putU16s(curve, 4, GAMMA_KNOTS);
    for (let index = 0; index < GAMMA_KNOTS.length; index++) {
      curve.setUint16(70 + 2 * index, gammaLevels[index], true);
    }
  }

  #putFilters(params: IspParams, isDenoiseOff: boolean): void {
    const { greenEqualisation, spatialDenoise, sharpening, defectStrength, colourDenoise } = params;
    const greens = this.#begin("greenEqualisation", greenEqualisation);
    greens.setUint32(4, truncated(greenEqualisation?.offset ?? 0, 0, 65535), true);
    putFraction(greens, 8, greenEqualisation?.slope ?? 0);

    const denoise = this.#begin("denoise", spatialDenoise && !isDenoiseOff);
    denoise.setUint32(4, truncated(spatialDenoise?.constant ?? 0, 0, 65535), true);
    putFraction(denoise, 8, spatialDenoise?.slope ?? 0);
    putFraction(denoise, 16, spatialDenoise?.strength ?? 0);

    const sharpen = this.#begin("sharpen", sharpening);
    putFraction(sharpen, 4, sharpening?.threshold ?? 0);
    putFraction(sharpen, 12, sharpening?.strength ?? 0);
    putFraction(sharpen, 20, sharpening?.limit ?? 0);

    this.#begin("defects", defectStrength !== undefined)
      .setUint32(4, truncated(defectStrength ?? 0, 0, 2), true);
    this.#begin("colourDenoise", colourDenoise)
      .setUint32(4, colourDenoise?.highQuality ? 1 : 0, true);
  }
}
