/** Streams in which the camera or an object moves, and how each is scored. */

import type { Preset } from "../../isp/isp.ts";
import type { IspParams, Tonemap } from "../../isp/params.ts";
import {
  develop,
  expose,
  meansOver,
  noiseOf,
  type Patch,
  psnr,
  type Scene,
  SIDE,
  streamParams,
  truthOf,
} from "./scenes.ts";

/** The scene as it was `age` frames before the one that is scored. */
export type Motion = (age: number) => Scene;

/** Develops a stream's frames, with or without `findsFaintMotion`, and scores the last picture. */
export type Trial<Score> = (findsFaintMotion: boolean) => Promise<Score & { picture: Uint8Array }>;

const FRAMES = 8;
const OBJECT: Patch = { x: 160, y: 136, width: 48, height: 48 };
const OBJECT_SPEED = 4;
/** Where the object was in the last four frames. */
const TRAIL: Patch = { ...OBJECT, x: OBJECT.x - 4 * OBJECT_SPEED, width: 4 * OBJECT_SPEED };
export const AROUND_OBJECT: Patch = { x: 136, y: 128, width: 88, height: 64 };
const HDR_RATIO = 8;
const HDR_STOPS = 6;
/** Lifts the shadows by three stops, as HDR's tone curves do. */
const HDR_TONEMAP: Tonemap = {
  curve: { x: [0, 1024, 4096, 16384, 65535], y: [0, 8192, 18000, 36000, 65535] },
  ...{ detailConstant: 0, detailSlope: 0, iirStrength: 8, strength: 1.5 },
};

/** Each photograph under a light that falls by six stops from its top to its bottom. */
export function unevenlyLit(scene: Scene): Scene {
  const lights = Array.from({ length: SIDE }, (_, y) => 2 ** (-HDR_STOPS * y / SIDE));
  return (x, y, colour) => lights[(y + SIDE) % SIDE] * scene(x, y, colour);
}

export function shifted(scene: Scene, right: number, down: number): Scene {
  return (x, y, colour) => scene(x - right, y - down, colour);
}

/** A square crosses each photograph, and has the light that `inside` gives. */
export function crossing(scene: Scene, inside: Scene, speed = OBJECT_SPEED): Motion {
  return (age) => (x, y, colour) => {
    const u = x % SIDE - OBJECT.x + speed * age, v = y % SIDE - OBJECT.y;
    const isInside = u >= 0 && u < OBJECT.width && v >= 0 && v < OBJECT.height;
    return (isInside ? inside : scene)(x, y, colour);
  };
}

function framesOf(motion: Motion, gain: number): Uint16Array[] {
  return Array.from({ length: FRAMES }, (_, at) => expose(motion(FRAMES - 1 - at), gain, at));
}

/** The last of eight frames, and that frame alone, in dB. */
export async function denoiseTrial(
  preset: Preset,
  gain: number,
  motion: Motion,
): Promise<{ aloneDb: number; trial: Trial<{ db: number }> }> {
  const params = await streamParams(gain, FRAMES), frames = framesOf(motion, gain);
  const truth = await truthOf(preset, motion(0), params[0]);
  return {
    aloneDb: psnr(await develop(preset, frames.slice(-1), params), truth),
    async trial(findsFaintMotion) {
      const picture = await develop(
        preset,
        frames,
        params.map((p) => ({ ...p, findsFaintMotion })),
      );
      return { db: psnr(picture, truth), picture };
    },
  };
}

/**
 * The shares of a faint object's contrast that it keeps, and that it leaves behind it. `deviations`
 * is how much more light it has in each colour, in units of one pixel's noise.
 */
export async function faintObjectTrial(
  preset: Preset,
  gain: number,
  scene: Scene,
  deviations: readonly number[],
): Promise<Trial<{ kept: number; trail: number }>> {
  const lit: Scene = (x, y, colour) =>
    scene(x, y, colour) + deviations[colour] * noiseOf(scene(x, y, colour), gain);
  const params = await streamParams(gain, FRAMES);
  const frames = framesOf(crossing(scene, lit), gain), empty = framesOf(() => scene, gain);
  const bare = await truthOf(preset, scene, params[0]);
  const covered = await truthOf(preset, lit, params[0]);
  const total = (patch: Patch, measure: (at: number) => number): number =>
    meansOver(patch, measure).reduce((sum, mean) => sum + mean);
  return async (findsFaintMotion) => {
    const chosen = params.map((each) => ({ ...each, findsFaintMotion }));
    const picture = await develop(preset, frames, chosen);
    const without = await develop(preset, empty, chosen);
    // The least-squares factor between the difference that the object makes and the true one.
    const shareIn = (patch: Patch): number =>
      total(patch, (at) => (picture[at] - without[at]) * (covered[at] - bare[at])) /
      total(patch, (at) => (covered[at] - bare[at]) ** 2);
    return { kept: shareIn(OBJECT), trail: shareIn(TRAIL), picture };
  };
}

/** Long and short frames in turn, ending on a short one, and the same short frames alone, in dB. */
export async function hdrTrial(
  preset: Preset,
  gain: number,
  motion: Motion,
  { pairs = 1, patch }: { pairs?: number; patch?: Patch } = {},
): Promise<{ aloneDb: number; trial: Trial<{ db: number }> }> {
  const params = (await streamParams(gain, 2 * pairs))
    .map((each) => ({ ...each, tonemap: HDR_TONEMAP }));
  const isShort = (_: unknown, at: number): boolean => at % 2 === 1;
  const ratioAt = (at: number): number => at % 2 ? 1 : HDR_RATIO;
  const exposed = (at: number): Scene => {
    const scene = motion(params.length - 1 - at), factor = ratioAt(at);
    return (x, y, colour) => factor * scene(x, y, colour);
  };
  const frames = params.map((_, at) => expose(exposed(at), gain, at));
  const truth = await truthOf(preset, exposed(params.length - 1), params[0]);
  const alone = await develop(preset, frames.filter(isShort), params.filter(isShort));
  return {
    aloneDb: psnr(alone, truth, patch),
    async trial(findsFaintMotion) {
      const merging = params.map((each, at): IspParams => ({
        ...each,
        findsFaintMotion,
        stitch: {
          ...{ channel: at % 2 ? "short" : "long", exposureUs: 1000 * ratioAt(at) },
          ...{ thresholdLo: 50000, diffPower: 13, motionThreshold: 0.005 },
        },
      }));
      const picture = await develop(preset, frames, merging);
      return { db: psnr(picture, truth, patch), picture };
    },
  };
}
