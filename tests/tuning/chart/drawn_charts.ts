// Drawn charts, and the hardships that a picture of one can be put through.

import { Random } from "../../../sources/sim/random.ts";
import { CHART_SRGB, linearFromSrgb } from "../../../common/colour_chart.ts";
import { clamp } from "../../../common/numbers.ts";

const PITCH = 40;

function planesOf(width, height, colourAt, isMono = false) {
  const [r, gr, gb, b] = [0, 1, 2, 3].map(() => new Float32Array(width * height));
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++, at++) [r[at], gr[at], gb[at], b[at]] = colourAt(x, y);
  }
  return { width, height, r, gr, gb, b, isMono, scale: 2 };
}

/** A chart, square on, before a wall of random tiles. `centres` are in sensor pixels. */
export function drawChart(
  { gapLevel = 0.02, patchSide = 0.84, colours = CHART_SRGB, seed = 0 } = {},
) {
  const random = new Random(seed, 1);
  const tiles = Array.from({ length: 97 }, () => [0, 1, 2].map(() => random.between(0.05, 0.6)));
  const linear = colours.map(linearFromSrgb);
  const reflectance = (x, y) => {
    const [across, down] = [(x + 0.5) / PITCH - 2, (y + 0.5) / PITCH - 2];
    const [column, row] = [Math.round(across), Math.round(down)];
    if (Math.abs(across - 2.5) > 3.25 || Math.abs(down - 1.5) > 2.25) {
      return tiles[(Math.floor(x / 53) * 7 + Math.floor(y / 31) * 13) % tiles.length];
    }
    const isInside = Math.max(Math.abs(across - column), Math.abs(down - row)) < patchSide / 2;
    const isPatch = isInside && column >= 0 && column < 6 && row >= 0 && row < 4;
    return isPatch ? linear[6 * row + column] : [gapLevel, gapLevel, gapLevel];
  };
  const planes = planesOf(9 * PITCH, 7 * PITCH, (x, y) => {
    const [r, g, b] = reflectance(x, y);
    const green = 0.15 * r + 0.68 * g + 0.17 * b;
    return [0.66 * r + 0.28 * g + 0.06 * b, green, green, 0.04 * r + 0.33 * g + 0.63 * b]
      .map((level) => 50_000 * level);
  });
  const centres = linear.map((_, at) => ({
    x: 2 * PITCH * (2 + at % 6),
    y: 2 * PITCH * (2 + Math.floor(at / 6)),
  }));
  return { planes, centres };
}

function distance(a, b) {
  return Math.hypot(a.x - b.x, a.y - b.y);
}

/** The distance from a patch's centre to the nearest other. */
export function pitchAt(centres, patch) {
  return Math.min(
    ...centres.map((other, at) => at === patch ? Infinity : distance(other, centres[patch])),
  );
}

/** The largest error of any centre, in pitches. */
export function worstError(chart, centres) {
  if (!chart) return Infinity;
  return Math.max(
    ...centres.map((centre, at) => distance(centre, chart.patches[at]) / pitchAt(centres, at)),
  );
}

/** From the new picture's pixels to the old one's, and back by Newton's method. */
function viewOf({ planes, centres }, { width, height, pitch, turn, mirrors, tilt, barrel, shift }) {
  const [first, second] = [centres[8], centres[15]];
  const middle = [(first.x + second.x) / 2 / planes.scale, (first.y + second.y) / 2 / planes.scale];
  const zoom = pitch / (pitchAt(centres, 8) / planes.scale);
  const [cos, sin] = [Math.cos(turn), Math.sin(turn)];
  const toOld = (x, y) => {
    const [right, down] = [x - width / 2, y - height / 2];
    const stretch = 1 + barrel * 4 * (right ** 2 + down ** 2) / (width ** 2 + height ** 2);
    const [u, v] = [right * stretch - shift[0], down * stretch - shift[1]];
    const depth = zoom * Math.max(1 + (tilt[0] * u + tilt[1] * v) / (3 * pitch), 0.2);
    return [
      middle[0] + (mirrors ? -1 : 1) * (cos * u + sin * v) / depth,
      middle[1] + (cos * v - sin * u) / depth,
    ];
  };
  const toNew = (point) => {
    let [x, y] = [width / 2 + shift[0], height / 2 + shift[1]];
    for (let step = 0; step < 30; step++) {
      const [[u, v], [ux, vx], [uy, vy]] = [toOld(x, y), toOld(x + 1, y), toOld(x, y + 1)];
      const [du, dv] = [point.x / planes.scale - u, point.y / planes.scale - v];
      const determinant = 2 * ((ux - u) * (vy - v) - (uy - u) * (vx - v));
      x += (du * (vy - v) - dv * (uy - u)) / determinant;
      y += (dv * (ux - u) - du * (vx - v)) / determinant;
    }
    return { x: 2 * x, y: 2 * y };
  };
  return { toOld, toNew, zoom };
}

/** The long side across, and as large as keeps the middle of every patch in the frame. */
function fillingPose(source, conditions) {
  const [from, to] = [source.centres[6], source.centres[11]];
  const slope = Math.atan2(to.y - from.y, to.x - from.x) * (conditions.mirrors ? 1 : -1);
  const pose = { turn: conditions.turn + slope, pitch: conditions.pitch };
  const { width, height } = conditions;
  for (; pose.pitch > 10; pose.pitch *= 0.96) {
    const { toNew } = viewOf(source, { ...conditions, ...pose });
    const fits = ({ x, y }) =>
      Math.max(Math.abs(x - width) - width, Math.abs(y - height) - height) < -0.9 * pose.pitch;
    if (source.centres.map(toNew).every(fits)) break;
  }
  return pose;
}

const PLAIN = {
  width: 400,
  height: 300,
  /** In plane pixels, which are two of the sensor's. */
  pitch: 30,
  turn: 0,
  mirrors: false,
  /** The change of depth from the chart's middle to its end, across and down. */
  tilt: [0, 0],
  barrel: 0,
  shift: [0, 0],
  gains: [1, 1, 1],
  /** The white patch's green over the level that clips. */
  exposure: 0.75,
  /** Light added everywhere, and noise at the white patch, as shares of that patch. */
  flare: 0,
  noise: 0.01,
  /** The share of the light lost in the corners. */
  vignetting: 0,
  blackError: 0,
  isMono: false,
  /** A disc over a patch: `{ patch, radius, colour }`, with the radius in pitches. */
  cover: undefined,
  seed: 0,
};

/** The same chart, shot again under other conditions. */
export function reshoot(source, conditions) {
  const all = { ...PLAIN, ...conditions };
  const { width, height, gains, exposure, flare, noise, vignetting, blackError, cover } = all;
  const { planes } = source;
  if (all.fillsFrame) Object.assign(all, fillingPose(source, all));
  const { toOld, toNew, zoom } = viewOf(source, all);
  const centres = source.centres.map(toNew);
  const random = new Random(all.seed, 2);
  const indexOf = (x, y) =>
    clamp(Math.floor(y), 0, planes.height - 1) * planes.width +
    clamp(Math.floor(x), 0, planes.width - 1);
  const whiteCentre = source.centres[18];
  const white = planes.gr[indexOf(whiteCentre.x / planes.scale, whiteCentre.y / planes.scale)];
  const taps = clamp(Math.ceil(1 / zoom), 2, 4);
  const colourAt = (x, y) => {
    let colour = [0, 0, 0];
    for (let tap = 0; tap < taps ** 2; tap++) {
      const at = indexOf(
        ...toOld(x + (tap % taps + 0.5) / taps, y + (Math.floor(tap / taps) + 0.5) / taps),
      );
      colour[0] += planes.r[at] / taps ** 2 / white;
      colour[1] += planes.gr[at] / taps ** 2 / white;
      colour[2] += planes.b[at] / taps ** 2 / white;
    }
    const place = { x: 2 * x + 1, y: 2 * y + 1 };
    if (cover && distance(place, centres[cover.patch]) < 2 * all.pitch * cover.radius) {
      colour = cover.colour;
    }
    const radiusSquared = ((2 * x - width) ** 2 + (2 * y - height) ** 2) /
      (width ** 2 + height ** 2);
    const light = (1 - vignetting) ** radiusSquared;
    const [r, g, b] = colour.map((level, at) => (level + flare) * light * gains[at]);
    const grey = (r + g + b) / 3;
    return (all.isMono ? [grey, grey, grey, grey] : [r, g, g, b]).map((level) => {
      const noisy = level + noise * Math.sqrt(Math.max(level, 0) + 0.03) * random.gaussian();
      return 60_000 * Math.min(exposure * noisy, 1) + blackError;
    });
  };
  return { planes: planesOf(width, height, colourAt, all.isMono), centres };
}

/** Each draws the conditions for one kind of trouble. */
export const HARDSHIPS = {
  turned: () => ({}),
  small: (random) => ({ pitch: random.between(7, 11) }),
  "frame-filling": (random) => ({
    pitch: 64,
    fillsFrame: true,
    turn: random.below(2) * Math.PI,
    shift: [0, 0],
  }),
  perspective: (random) => ({ tilt: [random.between(-0.25, 0.25), random.between(-0.25, 0.25)] }),
  barrel: (random) => ({ barrel: random.between(0.2, 0.6), pitch: 44 }),
  "dim and noisy": (random) => ({ exposure: 0.03, noise: random.between(0.08, 0.25) }),
  clipped: (random) => ({ exposure: random.between(1.5, 3) }),
  "washed out": (random) => ({ flare: random.between(0.3, 1.5), exposure: 0.4 }),
  tinted: (random) => ({ gains: [random.between(0.2, 1.3), 1, random.between(0.1, 1.3)] }),
  vignetted: (random) => ({ vignetting: random.between(0.7, 0.92), pitch: 42 }),
  "wrong black": (random) => ({ exposure: 0.25, blackError: random.between(-4096, 4096) }),
  covered: (random) => ({
    cover: {
      patch: random.below(24),
      radius: random.between(0.5, 1.3),
      colour: [0, 1, 2].map(() => random.between(0.03, 0.7)),
    },
  }),
  mono: () => ({ isMono: true }),
};

/** Any turn, mirroring and place, with the named hardships on top. */
export function conditionsFor(names, seed) {
  const random = new Random(seed, 3);
  const pose = {
    seed,
    turn: random.between(0, 2 * Math.PI),
    mirrors: random.next() < 0.5,
    pitch: random.between(16, 30),
    shift: [random.between(-50, 50), random.between(-12, 12)],
  };
  return Object.assign(pose, ...names.map((name) => HARDSHIPS[name](random)));
}
