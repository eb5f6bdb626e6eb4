/** What the H.264 encoder of a Pi 4 or earlier (bcm2835-codec) can do, and what ffmpeg needs for it. */

import type { Size } from "../../common/geometry.ts";
import {
  type H264Profile,
  LEVEL_4,
  levelOf,
  macroblocksOf,
  mostBitsPerSecond,
} from "./h264_levels.ts";
import type { VideoTrack } from "./track.ts";

export const HARDWARE_ENCODER = "h264_v4l2m2m";
/** The driver cuts larger pictures down without a word. */
export const HARDWARE_LONGEST_SIDE = 1920;
export const HARDWARE_SHORTEST_SIDE = 32;
/** A frame that does not fit one of the driver's buffers goes on in the next. None is smaller. */
export const HARDWARE_LEAST_BUFFER_BYTES = 512 * 1024;
/** The steps of ffmpeg's clock in one frame, which leave a step for each of a frame's packets. */
export const HARDWARE_TICKS_PER_FRAME = 8;
/** The encoder options that ffmpeg acts on. It passes over the rest without a word. */
export const HARDWARE_OPTION_NAME =
  /^(b|g|bf|profile|qmin|qmax|force_key_frames|num_(output|capture)_buffers)(:|$)/;

/** The driver pads rows to this, or to half of it, and a stock ffmpeg takes no notice. */
const ROW_MULTIPLE = 64;
/** Its bit rates are the multiples of this. */
const LEAST_BITS_PER_SECOND = 25_000;
const MOST_BITS_PER_SECOND = 25e6;
/** AVI, in which ffmpeg hands the frames back, allows 1000 ticks a second. */
const MOST_DECLARED_FPS = 1000 / HARDWARE_TICKS_PER_FRAME;

/** What the encoder is told. The stream's header is corrected afterwards. */
export interface HardwareEncoderPlan extends Size {
  fps: number;
  bitsPerSecond: number;
  /** The rate that this comes to at the track's own frame rate. */
  trueBitsPerSecond: number;
}

/** The nearest bit rate that the encoder has, and that a stream's level allows if it has one yet. */
export function nearestHardwareBitRate(
  bitsPerSecond: number,
  stream?: { levelCode: number; profile: H264Profile },
): number {
  const steps = Math.max(1, Math.round(bitsPerSecond / LEAST_BITS_PER_SECOND));
  const allowed = stream ? mostBitsPerSecond(levelOf(stream.levelCode), stream.profile) : Infinity;
  return Math.min(steps * LEAST_BITS_PER_SECOND, MOST_BITS_PER_SECOND, allowed);
}

export function hasHardwareEncoder(): boolean {
  const folder = "/sys/class/video4linux";
  try {
    return [...Deno.readDirSync(folder)].some(({ name }) =>
      Deno.readTextFileSync(`${folder}/${name}/name`).trim() === "bcm2835-codec-encode"
    );
  } catch {
    return false;
  }
}

/**
 * ffmpeg cannot change the encoder's level from 4, and the firmware refuses to start above that
 * level's rates. It codes frames as they come, though, so it is told a frame rate that fits and a
 * bit rate that gives each frame the same number of bits.
 */
export function planHardware(
  track: VideoTrack,
  bitsPerSecond: number,
  profile: H264Profile,
): HardwareEncoderPlan {
  const size = {
    width: Math.ceil(track.width / ROW_MULTIPLE) * ROW_MULTIPLE,
    height: Math.max(track.height, HARDWARE_SHORTEST_SIDE),
  };
  const fps = Math.min(
    Math.max(1, Math.round(track.fps)),
    Math.floor(LEVEL_4.macroblocksPerSecond / macroblocksOf(size)),
    MOST_DECLARED_FPS,
  );
  const wanted = Math.round(bitsPerSecond * fps / track.fps);
  const declared = Math.min(
    Math.max(wanted, LEAST_BITS_PER_SECOND),
    mostBitsPerSecond(LEVEL_4, profile),
  );
  const trueBitsPerSecond = declared === wanted ? bitsPerSecond : declared * track.fps / fps;
  return { ...size, fps, bitsPerSecond: declared, trueBitsPerSecond };
}
