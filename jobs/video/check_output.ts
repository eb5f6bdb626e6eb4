/** Refuses the ways of recording that an output's format or address cannot follow. */

import { statSync } from "node:fs";
import { resolve } from "node:path";
import { CamtoolError } from "../../common/errors.ts";
import { isStreamName } from "../../formats/file_name.ts";
import { isNetworkAddress, isServerAddress } from "../../formats/video/addresses.ts";
import { PLAYLIST_MUXERS } from "../../formats/video/ffmpeg_output/muxers.ts";
import type { VideoFormat } from "./video_format.ts";

export interface OutputUse {
  /** With segments or splits. */
  hasSeveralFiles: boolean;
  isCircular?: boolean;
  listen?: boolean;
  keepListening?: boolean;
}

export function isForViewers(name: string | undefined, keepListening = false): boolean {
  return keepListening && /^tcp:\/\//i.test(name ?? "");
}

function problemOf(name: string, { ffmpeg }: VideoFormat, use: OutputUse): string | undefined {
  if (isNetworkAddress(name) && use.hasSeveralFiles) {
    return "Segments and splits are files, so they cannot go to a network address";
  }
  if (isForViewers(name, use.keepListening)) {
    if (use.isCircular) return "Viewers take live video, so they cannot go with --circular";
    if (ffmpeg) return `Viewers cannot join ${ffmpeg.muxer}. Use mpegts, matroska, mp4 or none`;
  }
  if (isServerAddress(name)) {
    if (use.listen) return "Only a tcp:// output can listen";
    if (use.isCircular) return "A server takes live video, so it cannot go with --circular";
  }
  if (ffmpeg?.encoder && use.isCircular) {
    return `--circular cannot go with ${ffmpeg.encoder.name}, as the buffer would hold a few ` +
      "uncoded pictures. Use H.264 or MJPEG";
  }
  if (!ffmpeg || !PLAYLIST_MUXERS.includes(ffmpeg.muxer) || !name) return undefined;
  if (use.hasSeveralFiles) return `The format ${ffmpeg.muxer} makes its own segments`;
  if (
    isStreamName(name) || isNetworkAddress(name) ||
    statSync(name, { throwIfNoEntry: false })?.isFIFO()
  ) {
    return `The format ${ffmpeg.muxer} is a playlist with files beside it, so it needs a file's name`;
  }
  // ffmpeg makes the other files' names from this one, as from a pattern.
  return /[%$]/.test(resolve(name)) ? "A playlist's path cannot have % or $ in it" : undefined;
}

export function checkOutputUse(name: string, format: VideoFormat, use: OutputUse): void {
  const problem = problemOf(name, format, use);
  if (problem) throw new CamtoolError("usage", problem);
}
