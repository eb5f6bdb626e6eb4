/** The things that stand in the simulator's scenes. */

import {
  CHART_COLUMNS,
  CHART_ROWS,
  CHART_SRGB,
  linearFromSrgb,
} from "../../../common/colour_chart.ts";
import { clamp } from "../../../common/numbers.ts";
import {
  box,
  cut,
  ellipse,
  hex,
  length,
  shadow,
  type Shape,
  type ShapeGeometry,
  stroke,
  wave,
} from "./shapes.ts";

const INK = hex(0x1c1c1e);
const PAPER = hex(0xe9e9e9);

/** A panel on the wall, with its shadow. */
function panel(left: number, top: number, right: number, bottom: number, colour: number): Shape[] {
  return [
    shadow(box(left + 0.008, top + 0.01, right + 0.008, bottom + 0.01), 0.02, 0.5),
    { ...box(left, top, right, bottom), colour: hex(colour) },
  ];
}

export interface ChartPlace {
  /** The centre of the dark skin patch. */
  x: number;
  y: number;
  pitch: number;
}

export function colourChart({ x, y, pitch }: ChartPlace): Shape[] {
  const [rim, half] = [0.68 * pitch, 0.42 * pitch];
  const [lastX, lastY] = [x + (CHART_COLUMNS - 1) * pitch, y + (CHART_ROWS - 1) * pitch];
  return [
    ...panel(x - rim, y - rim, lastX + rim, lastY + rim, 0x202022),
    ...CHART_SRGB.map((srgb, index) => {
      const patchX = x + (index % CHART_COLUMNS) * pitch;
      const patchY = y + Math.floor(index / CHART_COLUMNS) * pitch;
      const geometry = box(patchX - half, patchY - half, patchX + half, patchY + half);
      return { ...geometry, colour: linearFromSrgb(srgb) };
    }),
  ];
}

/** A Siemens star, whose spokes grow finer than any sensor resolves. */
export function starPoster(x: number, y: number, radius: number): Shape[] {
  const spokes = 36;
  const half = 1.13 * radius;
  const toSpoke = (atX: number, atY: number): number =>
    Math.sin(spokes * Math.atan2(atY - y, atX - x)) * length(atX - x, atY - y) / spokes;
  return [
    ...panel(x - half, y - half, x + half, y + half, 0xe9e9e9),
    { ...cut(ellipse(x, y, radius), toSpoke), colour: INK },
  ];
}

/** Mountains by a lake, filling an outline. */
export function landscape(view: ShapeGeometry, brightness: number): Shape[] {
  const [left, top, right, bottom] = view.bounds;
  const [width, height] = [right - left, bottom - top];
  const down = (_x: number, y: number): number => clamp((y - top) / height / 0.7, 0, 1);
  const below = (level: number, roughness: number, phase: number): ShapeGeometry =>
    cut(view, (x, y) => {
      const along = (x - left) / width + phase;
      const ridge = wave(1.3 * along) + 0.4 * wave(3.7 * along) + 0.12 * wave(11.3 * along);
      return 0.7 * (top + height * (level + roughness * ridge) - y);
    });
  const colour = (code: number): Shape["colour"] => hex(code, brightness);
  return [
    { ...view, colour: colour(0x3f7fc4), fade: { colour: colour(0xf0d2a8), amount: down } },
    {
      ...ellipse(left + 0.72 * width, top + 0.27 * height, 0.09 * height),
      colour: colour(0xfff3cf),
    },
    { ...below(0.52, 0.09, 0.1), colour: colour(0x7a86ab) },
    { ...below(0.64, 0.06, 0.55), colour: colour(0x45607c) },
    { ...below(0.76, 0, 0), colour: colour(0x6aa5c0) },
    { ...below(0.9, 0.04, 0.3), colour: colour(0x3b6238) },
  ];
}

export function painting(left: number, top: number, right: number, bottom: number): Shape[] {
  const inset = (by: number): ShapeGeometry => box(left + by, top + by, right - by, bottom - by);
  return [
    ...panel(left, top, right, bottom, 0x3a2a20),
    { ...inset(0.012), colour: PAPER },
    ...landscape(inset(0.032), 1),
  ];
}

/** A glossy ball lit from the top left. */
export function ball(x: number, y: number, radius: number, colour: number): Shape[] {
  const [lightX, lightY] = [x - 0.35 * radius, y - 0.42 * radius];
  const away = (atX: number, atY: number): number => {
    const share = Math.min(1, length(atX - lightX, atY - lightY) / (1.5 * radius));
    return share * Math.sqrt(share);
  };
  return [
    {
      ...ellipse(x, y, radius),
      colour: hex(colour),
      fade: { colour: hex(colour, 0.1), amount: away },
    },
    { ...ellipse(lightX, lightY, 0.1 * radius), colour: [1.6, 1.6, 1.6], softness: 0.2 * radius },
  ];
}

export function fruit(x: number, floor: number, radius: number, colour: number): Shape[] {
  const top = floor - 2 * radius;
  return [
    shadow(ellipse(x + 0.3 * radius, floor - 0.08 * radius, radius, 0.24 * radius), 0.014, 0.7),
    ...ball(x, floor - radius, radius, colour),
    {
      ...stroke(x, top + 0.15 * radius, x + 0.12 * radius, top - 0.2 * radius, 0.0025),
      colour: INK,
    },
  ];
}

export function books(left: number, floor: number): Shape[] {
  const spines = [
    [0.05, 0.33, 0x24466e],
    [0.036, 0.29, 0x9c2f2c],
    [0.058, 0.36, 0x2f6a5c],
    [0.032, 0.27, 0xd8cfb8],
    [0.046, 0.31, 0x54407c],
  ];
  let x = left;
  return spines.flatMap(([width, height, colour]) => {
    const [from, top] = [x, floor - height];
    x += width + 0.002;
    const curve = (atX: number): number => (2 * (atX - from) / width - 0.8) ** 2 / 1.44;
    const title = box(from + 0.3 * width, top + 0.07, from + 0.7 * width, top + 0.6 * height);
    const gilt = hex(0xd9b968);
    return [
      shadow(box(from + 0.01, top + 0.01, x + 0.012, floor + 0.004), 0.02, 0.5),
      {
        ...box(from, top, from + width, floor),
        colour: hex(colour),
        fade: { colour: hex(colour, 0.4), amount: curve },
      },
      { ...box(from, top + 0.025, from + width, top + 0.03), colour: gilt },
      { ...box(from, floor - 0.035, from + width, floor - 0.03), colour: gilt },
      {
        ...cut(title, (_x, y) => 0.001 * (wave(y * 130) + 0.8 * wave(y * 47 + from * 9))),
        colour: gilt,
      },
    ];
  });
}

export function flowers(x: number, floor: number): Shape[] {
  const neck = floor - 0.24;
  const blooms = [
    [-0.1, 0.17, 0xd8404c],
    [0.085, 0.2, 0xe06aa0],
    [-0.03, 0.28, 0xf0c030],
    [0.035, 0.11, 0xece6f0],
  ];
  const halfWidth = (y: number): number => 0.046 + 0.024 * wave((y - neck) * 3.6 - 0.35);
  const glaze = (atX: number, y: number): number =>
    Math.min(1, Math.abs((atX - x) / halfWidth(y) + 0.35) / 1.3);
  return [
    shadow(ellipse(x + 0.025, floor - 0.003, 0.075, 0.014), 0.014, 0.7),
    ...blooms.flatMap(([offset, height, colour]) => {
      const [bloomX, bloomY] = [x + offset, neck - height];
      const petals = (atX: number, atY: number): number => {
        const reach = Math.abs(Math.cos(5.5 * Math.atan2(atY - bloomY, atX - bloomX)));
        return 0.25 * (length(atX - bloomX, atY - bloomY) - 0.022 - 0.026 * reach);
      };
      const inward = (atX: number, atY: number): number =>
        Math.max(0, 1 - length(atX - bloomX, atY - bloomY) / 0.045);
      return [
        { ...stroke(x + 0.1 * offset, neck + 0.01, bloomX, bloomY, 0.0028), colour: hex(0x43702f) },
        {
          ...cut(ellipse(bloomX, bloomY, 0.05), petals),
          colour: hex(colour),
          fade: { colour: hex(colour, 0.2), amount: inward },
        },
        ...ball(bloomX, bloomY, 0.011, 0x8a6018).slice(0, 1),
      ];
    }),
    {
      ...cut(box(x - 0.08, neck, x + 0.08, floor), (atX, y) => Math.abs(atX - x) - halfWidth(y)),
      colour: hex(0x5c9cc4),
      fade: { colour: hex(0x16304c), amount: glaze },
    },
  ];
}

export function ruler(left: number, top: number): Shape[] {
  const ticks = Array.from({ length: 101 }, (_, index) => {
    const x = left + 0.015 + 0.005 * index;
    const reach = index % 10 === 0 ? 0.026 : index % 5 === 0 ? 0.018 : 0.011;
    return { ...box(x - 0.001, top, x + 0.001, top + reach), colour: INK };
  });
  return [...panel(left, top, left + 0.53, top + 0.042, 0xd4d4d4), ...ticks];
}
