/** What a recording's clips can be told, and the checks that need no camera. */

import { CamtoolError } from "../../common/errors.ts";
import { isStreamName } from "../../formats/file_name.ts";
import { isNetworkAddress, shownName } from "../../formats/video/addresses.ts";
import { PLAYLIST_MUXERS } from "../../formats/video/ffmpeg_output/muxers.ts";
import type { VideoCodec } from "../../formats/video/track.ts";
import { copyFormatFor } from "./copy_output.ts";
import type { VideoFormat } from "./video_format.ts";

/** What a recording's clips hold. */
export interface ClipOptions {
  /** How much comes before the trigger; 5 s by default, and at most 10 minutes. */
  beforeMs?: number;
  /** How much comes after it; 5 s by default, and at most 10 minutes. */
  afterMs?: number;
  /** Saves a clip under this name whenever a `motion_detect` stage finds motion. */
  motionName?: string;
}

export const DEFAULT_CLIP_SIDE_MS = 5000;
export const LONGEST_CLIP_SIDE_MS = 600_000;

export async function clipFormatFor(name: string, codec: VideoCodec): Promise<VideoFormat> {
  const isFile = !isNetworkAddress(name) && !isStreamName(name) && !/^pipe:\d*$/.test(name);
  const format = isFile ? await copyFormatFor(name, codec) : undefined;
  if (format && !PLAYLIST_MUXERS.includes(format.ffmpeg?.muxer ?? "")) return format;
  throw new CamtoolError("usage", `A clip is one file, so it cannot go to ${shownName(name)}`);
}
