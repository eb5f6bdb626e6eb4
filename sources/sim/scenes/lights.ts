/** A street at night, under strings of lamps: the scene in which plain contrast misleads. */

import { starPoster } from "./props.ts";
import { band, box, ellipse, hex, length, type Shape, stroke } from "./shapes.ts";

const LAMP_COLOURS = [0xffe2b0, 0xffffff, 0xffd090];
/** A focused lamp's radius in pixels, and its brightness against a white wall's. */
const LAMP = { radiusPixels: 1.5, brightness: 600 };
/** Paint this thin and this much brighter adds its light to what lies behind. */
const THINNESS = 1e-4;
const LAMPS_ON_A_STRING = 9;

/** Where each lamp hangs, string by string. */
const STRINGS = [-0.4, -0.17].map((top, string) =>
  Array.from({ length: LAMPS_ON_A_STRING }, (_, index): [number, number] => {
    const x = (index - 4 + 0.4 * string) * 0.17;
    return [x, top + 0.12 - 0.22 * x * x];
  })
);

function house(left: number, top: number, colour: number): Shape[] {
  const windows = Array.from({ length: 12 }, (_, index) => {
    const [x, y] = [left + 0.04 + 0.115 * (index % 3), top + 0.05 + 0.14 * Math.floor(index / 3)];
    return { ...box(x, y, x + 0.07, y + 0.08), colour: hex(index % 5 ? 0x20242c : 0xc8b890) };
  });
  return [{ ...box(left, top, left + 0.38, 0.4), colour: hex(colour) }, ...windows];
}

/** All but the lamps themselves. */
export function street(): Shape[] {
  const wires = STRINGS.flatMap((places) =>
    places.slice(1).map((to, index) => ({
      ...stroke(...places[index], ...to, 0.001),
      colour: hex(0x101010),
    }))
  );
  return [
    { ...band(-1, 1), colour: hex(0x1a2238) },
    ...house(-0.98, -0.24, 0x707068),
    ...house(-0.59, -0.3, 0x8a7464),
    ...house(-0.2, -0.22, 0x74787e),
    ...house(0.19, -0.33, 0x86806c),
    ...house(0.58, -0.25, 0x7a6c68),
    { ...band(0.38, 1), colour: hex(0x4a4a4e) },
    ...starPoster(0, 0.23, 0.1),
    ...wires,
  ];
}

/**
 * The lamps through a lens that spreads each point into a disc, which the simulator's quick blur
 * cannot draw. Their light is conserved, so they stay clipped until the discs are wide.
 */
export function lamps(pixel: number, blurRadiusPixels: number): Shape[] {
  const radiusPixels = length(LAMP.radiusPixels, blurRadiusPixels);
  const brightness = LAMP.brightness * (LAMP.radiusPixels / radiusPixels) ** 2;
  return STRINGS.flat().map(([x, y], index) => ({
    ...ellipse(x, y, radiusPixels * pixel),
    colour: hex(LAMP_COLOURS[index % LAMP_COLOURS.length], brightness / THINNESS),
    opacity: THINNESS,
  }));
}
