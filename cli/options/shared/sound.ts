/** Options for recording sound, under rpicam-apps' names. */

import { flag, option } from "../option.ts";
import * as read from "../values.ts";

const signedTimeUs: read.Parser<number> = (given) =>
  (given.startsWith("-") ? -1 : 1) * read.timeUs("us")(given.replace(/^-(?![+-])/, ""));

export const SOUND = {
  "libav-audio": flag("Record sound too"),
  "audio-source": option("NAME", read.choice("pulse", "alsa"), "pulse (also PipeWire) or alsa"),
  "audio-device": option("NAME", read.text, "The source's name for the microphone (default)"),
  "audio-codec": option("NAME", read.text, "aac, opus, mp3, flac or another of ffmpeg's (aac)"),
  "audio-bitrate": option("RATE", read.bitsPerSecond, "The sound's bits a second (32k)"),
  "audio-channels": option("N", read.whole(0, 8), "How many channels (2, or 1 if that is all)"),
  "audio-samplerate": option("HZ", read.whole(0, 192_000), "Samples a second (48000)"),
  "av-sync": option("TIME", signedTimeUs, "Make the sound later, or if negative earlier"),
};
