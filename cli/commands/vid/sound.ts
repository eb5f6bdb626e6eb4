/** From the command's options to the sound that a recording is to have. */

import {
  checkSoundOptions,
  isSoundCodecName,
  SOUND_LIMITS,
  type SoundOptions,
} from "../../../jobs/video/sound_options.ts";
import { noteUnused, type OptionValues, usageError } from "../../options/option.ts";
import { SOUND } from "../../options/shared/sound.ts";

export function soundOptions(
  values: OptionValues<typeof SOUND>,
  container: string,
  hasOutput: boolean,
): SoundOptions | undefined {
  if (!values["libav-audio"] || !hasOutput) {
    const why = values["libav-audio"] ? "there is no -o" : "there is no --libav-audio";
    noteUnused(values, Object.keys(SOUND) as (keyof typeof SOUND)[], why);
    return undefined;
  }
  const options = {
    source: values["audio-source"],
    device: values["audio-device"],
    codec: values["audio-codec"],
    bitsPerSecond: Math.round(values["audio-bitrate"] ?? 0) || undefined,
    channels: values["audio-channels"] || undefined,
    sampleRateHz: values["audio-samplerate"] || undefined,
    delayUs: values["av-sync"],
  };
  const { bitsPerSecond: { min, max }, sampleRateHz, delayUs } = SOUND_LIMITS;
  if (options.codec !== undefined && !isSoundCodecName(options.codec)) {
    throw usageError("--audio-codec takes a name from `ffmpeg -encoders`, such as aac or libopus");
  }
  if (options.bitsPerSecond && (options.bitsPerSecond < min || options.bitsPerSecond > max)) {
    throw usageError(`--audio-bitrate is from ${min} to ${max} bits a second, as in 96k`);
  }
  if (options.sampleRateHz && options.sampleRateHz < sampleRateHz.min) {
    throw usageError(`--audio-samplerate is in Hz, and at least ${sampleRateHz.min}`);
  }
  if (Math.abs(options.delayUs ?? 0) > delayUs) {
    throw usageError(`--av-sync can move the sound by at most ${delayUs / 1e6} s`);
  }
  checkSoundOptions(options, container);
  return options;
}
