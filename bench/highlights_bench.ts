/**
 * How true the hue of highlights stays, with plain clipping and with the roll-off. Photographs are
 * made too bright, by digital gain or in the sensor, and compared with their usual pictures.
 */

import type { Vector3 } from "../common/matrix3.ts";
import { curveAt } from "../isp/software/stages/curves.ts";
import type { Curve } from "../isp/statistics.ts";
import {
  develop,
  expose,
  PHOTOGRAPHS,
  readSheet,
  type Scene,
  streamParams,
} from "./motion/scenes.ts";
import type { Row } from "./report.ts";

/** Paler pixels have no hue to speak of. */
const LEAST_CHROMA = 0.1;
const BRIGHTENING = 4;
const CASES = [
  { name: "digital gain 4", exposure: 1, digitalGain: BRIGHTENING },
  { name: "four times the exposure", exposure: BRIGHTENING, digitalGain: 1 },
];

function hueAndChroma([r, g, b]: Vector3): { degrees: number; chroma: number } {
  const across = r - (g + b) / 2, up = Math.sqrt(0.75) * (g - b);
  return { degrees: Math.atan2(up, across) * 180 / Math.PI, chroma: Math.hypot(across, up) };
}

/** The mean error of hue where the scene passes white in some colour, and the picture is coloured. */
function hueError(picture: Uint8Array, usual: Uint8Array, gamma: Curve): number {
  const linear = Array.from(
    { length: 256 },
    (_, level) => curveAt({ x: gamma.y, y: gamma.x }, 257 * level) / 65535,
  );
  const lightAt = (
    bytes: Uint8Array,
    at: number,
    gain: number,
  ): Vector3 => [
    gain * linear[bytes[at]],
    gain * linear[bytes[at + 1]],
    gain * linear[bytes[at + 2]],
  ];
  let sum = 0, count = 0;
  for (let at = 0; at < picture.length; at += 3) {
    const truth = lightAt(usual, at, BRIGHTENING);
    if (Math.max(...truth) <= 1) continue;
    const wanted = hueAndChroma(truth);
    const made = hueAndChroma(lightAt(picture, at, 1));
    if (Math.min(wanted.chroma, made.chroma) < LEAST_CHROMA) continue;
    sum += Math.abs((made.degrees - wanted.degrees + 540) % 360 - 180);
    count++;
  }
  return sum / count;
}

export async function run(): Promise<Row[]> {
  const [{ blackLevels, colourGains, ccm, gamma }] = await streamParams(1, 1);
  const rows: Row[] = [];
  for (const [set, names] of Object.entries(PHOTOGRAPHS)) {
    const sheet = await readSheet(names);
    const usual = await develop("best", [expose(sheet)], [{
      blackLevels,
      colourGains,
      ccm,
      gamma,
      digitalGain: 1,
    }]);
    for (const { name, exposure, digitalGain } of CASES) {
      const scene: Scene = (x, y, colour) => exposure * sheet(x, y, colour);
      const frames = [expose(scene)], errors: string[] = [];
      for (const rollsOffHighlights of [true, false]) {
        const params = { blackLevels, colourGains, ccm, gamma, digitalGain, rollsOffHighlights };
        const picture = await develop("best", frames, [params]);
        errors.push(hueError(picture, usual, gamma!).toFixed(1));
      }
      rows.push({
        measure: `Hue error in highlights, ${name}, ${set} photographs`,
        result: `${errors[0]} degrees (plain clipping ${errors[1]})`,
      });
    }
  }
  return rows;
}
