/** Picks the sensor mode that serves a wish best, by the same costs as rpicam-apps. */

import { CamtoolError } from "../common/errors.ts";
import { describeSize, type Size } from "../common/geometry.ts";
import { encodingName } from "../formats/raw_format.ts";
import type { SensorMode } from "../sources/source.ts";

/** The sensor mode wanted. The nearest one is taken, unless `format` names one exactly. */
export interface ModeWish extends Size {
  /** Bits in a sample; 12 by default. */
  bitDepth?: number;
  /** Whether packed samples are preferred, as they are by default. */
  packed?: boolean;
  /** A format that `list` shows, such as `SRGGB10_CSI2P` or `YUYV`. */
  format?: string;
}

const DEFAULT_BIT_DEPTH = 12;

/** Too little costs eight times as much as too much. */
function mismatch(wanted: number, offered: number): number {
  return offered < wanted ? 2 * (wanted - offered) : (offered - wanted) / 4;
}

function cost(mode: SensorMode, wish: ModeWish, fps: number): number {
  const { bitDepth = DEFAULT_BIT_DEPTH, packed = true } = wish;
  const otherPacking = mode.raw && (mode.raw.packing === "csi2") !== packed;
  return mismatch(wish.width, mode.width) + mismatch(wish.height, mode.height) +
    1500 * mismatch(wish.width / wish.height, mode.width / mode.height) +
    500 * Math.abs(bitDepth - (mode.raw?.bitDepth ?? bitDepth)) +
    2000 * Math.max(0, fps - (mode.maxFps ?? fps)) +
    // Only to break ties.
    (otherPacking || mode.format === "MJPEG" ? 0.01 : 0);
}

function unpackedForm(mode: SensorMode): SensorMode[] {
  if (!mode.raw || !mode.canUnpack) return [];
  const raw = { ...mode.raw, packing: "none" as const };
  return [{ ...mode, raw, format: encodingName(raw) }];
}

/**
 * `fps` is 0 where the frame rate does not matter. Colour comes before everything else, since many
 * colour cameras offer grey formats too, and raw frames before finished ones.
 */
export function selectMode(
  listed: readonly SensorMode[],
  wish: ModeWish,
  fps: number,
  needsRaw = false,
): SensorMode {
  const modes = [...listed, ...listed.flatMap(unpackedForm)];
  if (wish.format) return exactMode(modes, wish, wish.format.toUpperCase());
  const colour = modes.filter(({ raw }) => raw && raw.order !== "MONO");
  const grey = modes.filter(({ raw }) => raw?.order === "MONO");
  const finished = modes.filter(({ raw }) => !raw);
  const kinds = needsRaw ? [colour, grey, finished] : [colour, finished, grey];
  return kinds.find((kind) => kind.length > 0)!.reduce((best, mode) =>
    cost(mode, wish, fps) < cost(best, wish, fps) ? mode : best
  );
}

/** Where the camera has the wished size and `selectMode` takes another: which, why, and the cure. */
export function explainOtherSize(
  listed: readonly SensorMode[],
  wish: ModeWish,
  fps: number,
  needsRaw = false,
): string | undefined {
  const hasSize = ({ width, height }: Size): boolean =>
    width === wish.width && height === wish.height;
  const taken = selectMode(listed, wish, fps, needsRaw);
  if (hasSize(taken) || !listed.some(hasSize)) return undefined;
  const passed = selectMode(listed.filter(hasSize), wish, fps, needsRaw);
  const opening = `${describeSize(taken)}, because ${describeSize(wish)}`;
  const byName = `--mode ${passed.format}:${describeSize(wish)}`;
  if (passed.maxFps !== undefined && passed.maxFps < fps) {
    const topFps = Math.floor(passed.maxFps * 100) / 100;
    const cure = hasSize(selectMode(listed, wish, topFps, needsRaw))
      ? `--framerate ${topFps}`
      : byName;
    return `${opening} reaches only ${topFps} of the ${fps} fps wanted. For that size, give ${cure}`;
  }
  const isSameKind = passed.raw && taken.raw &&
    (passed.raw.order === "MONO") === (taken.raw.order === "MONO");
  const lack = isSameKind
    ? `has ${passed.raw!.bitDepth} bits, not ${wish.bitDepth ?? DEFAULT_BIT_DEPTH}`
    : `does not come as ${taken.format}, which is preferred`;
  return `${opening} ${lack}. For that size, give ${byName}`;
}

function exactMode(modes: readonly SensorMode[], size: Size, format: string): SensorMode {
  const inFormat = modes.filter((mode) => mode.format === format);
  const found = inFormat.find((mode) => mode.width === size.width && mode.height === size.height);
  if (found) return found;
  const offered = inFormat.length
    ? `In that format it has ${inFormat.map(describeSize).join(", ")}`
    : `Its formats are ${[...new Set(modes.map((mode) => mode.format))].join(", ")}`;
  throw new CamtoolError(
    "usage",
    `The camera has no mode ${format}:${describeSize(size)}. ${offered}`,
  );
}
