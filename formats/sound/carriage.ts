/** Which sound each container can carry, by ffmpeg's names for containers. */

import { CODEC_ID } from "./codecs.ts";
import { transportSoundOf } from "./mpegts_sound.ts";
import type { SoundTrack } from "./track.ts";

type CodecName = keyof typeof CODEC_ID;

/** The first codec is the one that is used unless another is asked for. */
const CODECS: [containers: string, codecs: CodecName[]][] = [
  ["mp4 mov", ["aac", "opus", "mp3", "mp2", "flac"]],
  ["mpegts", ["aac", "opus", "mp3", "mp2", "ac3"]],
  ["matroska nut", ["aac", "opus", "mp3", "mp2", "ac3", "flac", "vorbis", "pcm"]],
  ["webm", ["opus", "vorbis"]],
  ["ogg ogv", ["opus", "vorbis", "flac"]],
  ["avi", ["aac", "mp3", "mp2", "ac3", "pcm"]],
  ["flv asf asf_stream hls", ["aac", "mp3"]],
  ["rtsp", ["aac", "opus", "mp3", "mp2"]],
  ["mpeg vob", ["mp2", "mp3", "ac3"]],
  ["f4v 3gp 3g2 ipod psp ismv dash", ["aac"]],
];

/** Empty for a container that gets no sound. */
export function soundCodecsOf(container: string): CodecName[] {
  return CODECS.find(([names]) => names.split(" ").includes(container))?.[1] ?? [];
}

export function carriesSound(container: string, track: SoundTrack): boolean {
  // Matroska takes all that ffmpeg can hand over in it.
  if (container === "matroska") return true;
  if (container === "mpegts") return transportSoundOf(track) !== undefined;
  return soundCodecsOf(container).some((name) => CODEC_ID[name] === track.codecId);
}
