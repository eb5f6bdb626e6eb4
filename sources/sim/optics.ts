/**
 * The simulated camera's hidden truth: how it sees colour and how its lens shades the picture.
 * Nothing here reaches the algorithms, which must find it out from pixels.
 */

import type { Matrix3, Vector3 } from "../../common/matrix3.ts";
import { Random } from "./random.ts";

const WAVELENGTHS_NM = Array.from({ length: 61 }, (_, index) => 400 + 5 * index);

function bell(wavelengthNm: number, peakNm: number, widthNm: number): number {
  return Math.exp(-0.5 * ((wavelengthNm - peakNm) / widthNm) ** 2);
}

function blackBody(wavelengthNm: number, temperatureK: number): number {
  return (560 / wavelengthNm) ** 5 / Math.expm1(1.4388e7 / (wavelengthNm * temperatureK));
}

/** Spectra of pure red, green and blue paint. They add up to a perfect white. */
function paint(primary: number, wavelengthNm: number): number {
  const above = (edgeNm: number): number => 1 / (1 + Math.exp((edgeNm - wavelengthNm) / 7));
  return [above(588), above(492) - above(588), 1 - above(492)][primary];
}

function integrate(spectrum: (wavelengthNm: number) => number): number {
  return WAVELENGTHS_NM.reduce((sum, wavelengthNm) => sum + spectrum(wavelengthNm), 0);
}

export class Optics {
  /** Red's magnification error and blue's, as shares of the `aberration` setting. */
  readonly aberration: Vector3;
  readonly #filters: { peakNm: number; widthNm: number; height: number }[];
  readonly #centre: { x: number; y: number };
  readonly #falloff: number;
  readonly #redShading: number;
  readonly #blueShading: number;

  /** Each seed is another camera of the same make. */
  constructor(seed: number, shadingStrength: number) {
    const random = new Random(seed, 1);
    this.#filters = [[606, 33, 0.68], [534, 41, 1], [462, 31, 0.9]].map((
      [peakNm, widthNm, height],
    ) => ({
      peakNm: peakNm + random.between(-4, 4),
      widthNm: widthNm + random.between(-2, 2),
      height: height * random.between(0.95, 1.05),
    }));
    this.#centre = { x: random.between(-0.03, 0.03), y: random.between(-0.03, 0.03) };
    this.#falloff = shadingStrength * random.between(0.2, 0.3);
    this.#redShading = shadingStrength * random.between(0.03, 0.05);
    this.#blueShading = shadingStrength * random.between(0.01, 0.025);
    this.aberration = [random.between(0.7, 1), 0, -random.between(0.7, 1)];
  }

  /**
   * From a surface's linear sRGB to the sensor's R, G and B under a black body, at the optical
   * centre. White under any light of the same lux gives a green near 1.
   */
  response(temperatureK: number, isMono: boolean): Matrix3 {
    const light = (nm: number): number => blackBody(nm, temperatureK);
    const lux = integrate((nm) => light(nm) * bell(nm, 557, 43));
    return Array.from({ length: 9 }, (_, index) => {
      const { peakNm, widthNm, height } = this.#filters[Math.floor(index / 3)];
      // Every filter leaks a little of all colours.
      const filter = (nm: number): number =>
        isMono ? bell(nm, 545, 80) : height * (bell(nm, peakNm, widthNm) + 0.02);
      return integrate((nm) => light(nm) * filter(nm) * paint(index % 3, nm)) / lux;
    });
  }

  /**
   * The share of each channel's light that arrives at a point, given in half diagonals from the
   * sensor's middle. Red falls off faster in warm light, as behind a real infrared filter.
   */
  transmission(x: number, y: number, temperatureK: number): Vector3 {
    const radiusSquared = (x - this.#centre.x) ** 2 + (y - this.#centre.y) ** 2;
    const green = 1 / (1 + this.#falloff * radiusSquared) ** 2;
    return [
      green / (1 + this.#redShading * radiusSquared * 5000 / temperatureK),
      green,
      green / (1 + this.#blueShading * radiusSquared),
    ];
  }
}
