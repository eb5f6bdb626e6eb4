/** Grass and a hedge, with little that is white: the scene in which grey world goes wrong. */

import { ball } from "./props.ts";
import { band, box, ellipse, hex, shadow, type Shape, wave } from "./shapes.ts";

const HEDGE_FOOT = -0.12;

function fence(): Shape[] {
  const colour = hex(0xc4c4c4);
  const posts = Array.from({ length: 6 }, (_, index) => {
    const left = -0.55 + 0.075 * index;
    return { ...box(left, -0.3, left + 0.04, -0.06), colour };
  });
  return [
    shadow(box(-0.56, -0.08, -0.11, -0.04), 0.03, 0.4),
    { ...box(-0.57, -0.22, -0.115, -0.19), colour },
    ...posts,
  ];
}

export function lawn(): Shape[] {
  const leaves = (x: number, y: number): number =>
    0.5 + 0.5 * wave(19 * x + wave(13 * y)) * wave(17 * y + wave(11 * x));
  const stripes = (x: number, y: number): number =>
    0.5 + 0.35 * wave(2.5 * x / (y + 0.7)) + 0.15 * wave(61 * x + wave(47 * y));
  const stones = [[0.12, 0.38], [0.24, 0.24], [0.32, 0.12]].map(([x, y]) => ({
    ...ellipse(x, y, 0.05 + 0.1 * y, 0.02 + 0.06 * y),
    colour: hex(0x929292),
  }));
  return [
    { ...band(-1, 1), colour: hex(0x3c7030), fade: { colour: hex(0x24501e), amount: leaves } },
    {
      ...band(HEDGE_FOOT, 1),
      colour: hex(0x62a040),
      fade: { colour: hex(0x4c8834), amount: stripes },
    },
    ...fence(),
    ...stones,
    ...ball(-0.3, 0.25, 0.06, 0xd03828),
  ];
}
