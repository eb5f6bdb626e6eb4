/** What a recording's sound can be told, and the checks that need no microphone. */

import { checkChoice, checkOption, checkWhole } from "../../common/check_option.ts";
import { CamtoolError } from "../../common/errors.ts";
import { soundCodecsOf } from "../../formats/sound/carriage.ts";

/** Where a video's sound comes from, and how it is coded. */
export interface SoundOptions {
  /** `pulse` by default, which also reaches PipeWire. */
  source?: "pulse" | "alsa";
  /** The source's name for the microphone; `default` by default. */
  device?: string;
  /** ffmpeg's name for a codec or an encoder. By default `aac`, where the container takes that. */
  codec?: string;
  /** 32000 by default for AAC, Opus, MP3 and MP2. */
  bitsPerSecond?: number;
  /** By default 2, or 1 from a microphone that has no more. */
  channels?: number;
  /** 48000 by default. */
  sampleRateHz?: number;
  /** Makes the sound this much later than the picture, or earlier if it is negative. */
  delayUs?: number;
}

export const SOUND_LIMITS = {
  channels: 8,
  sampleRateHz: { min: 8000, max: 192_000 },
  bitsPerSecond: { min: 1000, max: 10e6 },
  delayUs: 10e6,
};

export function isSoundCodecName(name: string): boolean {
  // To ffmpeg, `copy` is an instruction.
  return typeof name === "string" && /^\w[\w-]*$/.test(name) && name !== "copy";
}

export function checkSoundOptions(options: SoundOptions, container: string): void {
  const { channels, sampleRateHz: rates, bitsPerSecond: bitRates, delayUs } = SOUND_LIMITS;
  const isDevice = (name: string): boolean => typeof name === "string" && /^[^\0]+$/.test(name);
  const isDelay = (us: number): boolean => Number.isFinite(us) && Math.abs(us) <= delayUs;
  checkChoice("sound.source", options.source, ["pulse", "alsa"]);
  checkOption("sound.device", options.device, isDevice, "a name");
  checkOption("sound.codec", options.codec, isSoundCodecName, "a name such as aac or libopus");
  checkWhole("sound.bitsPerSecond", options.bitsPerSecond, bitRates.min, bitRates.max);
  checkWhole("sound.channels", options.channels, 1, channels);
  checkWhole("sound.sampleRateHz", options.sampleRateHz, rates.min, rates.max);
  checkOption("sound.delayUs", options.delayUs, isDelay, `from -${delayUs} to ${delayUs}`);
  if (soundCodecsOf(container).length) return;
  const shown = container === "bare" ? "A bare video stream" : `The format ${container}`;
  throw new CamtoolError(
    "usage",
    `${shown} cannot carry sound. Use .mp4, .mkv or .ts, or name a format such as mpegts`,
  );
}
