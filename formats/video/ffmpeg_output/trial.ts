/** Shows that ffmpeg can put an encoder's frames in a container, before a recording depends on it. */

import { join } from "node:path";
import { CamtoolError } from "../../../common/errors.ts";
import { concatenate } from "../../bytes.ts";
import { imageBytes } from "../../image.ts";
import { MatroskaMuxer } from "../matroska.ts";
import { type FfmpegOutputJob, MATROSKA_INPUT, outputArguments } from "./arguments.ts";
import { askFfmpeg } from "./process.ts";

/** The codecs that ffmpeg can send by RTSP, whose muxer cannot be tried without a server. */
const RTSP_CODECS = ["h264", "hevc", "vp8", "mpeg4", "mpeg2video", "mpeg1video", "theora"];
/** ffmpeg puts any other codec in MPEG-TS too, but as data that no player knows. */
const MPEGTS_CODECS = ["h264", "hevc", "vvc", "mpeg4", "mpeg2video", "mpeg1video", "dirac"];

/** Codes one blank picture into a file that is thrown away. `toFile` is false for a stream. */
export async function tryEncoder(job: FfmpegOutputJob, toFile: boolean): Promise<void> {
  const { track, muxer, encoder } = job;
  if (!encoder) return;
  const refuse = (reason: string): never => {
    throw new CamtoolError("usage", `ffmpeg cannot write ${encoder.name} as ${muxer}: ${reason}`);
  };
  const codecs = { rtsp: RTSP_CODECS, mpegts: MPEGTS_CODECS }[muxer];
  if (codecs && !codecs.includes(encoder.codec)) refuse(`it takes ${codecs.join(", ")}`);
  const data = new Uint8Array(imageBytes({ ...track, format: "yuv420" }));
  const blank = { data, isKey: true, timestampUs: 0, durationUs: Math.round(1e6 / track.fps) };
  const input = concatenate(new MatroskaMuxer(track, false).frame(blank));
  const folder = await Deno.makeTempDir({ prefix: "camtool-" });
  try {
    const tried = muxer === "rtsp" ? { ...job, muxer: "null" } : job;
    const output = outputArguments(tried, toFile ? { path: join(folder, "trial") } : {});
    const { complaint } = await askFfmpeg([...MATROSKA_INPUT, ...output], { input, cwd: folder });
    if (complaint) refuse(complaint);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}
