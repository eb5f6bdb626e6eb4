// What ffprobe makes of a video.

import assert from "node:assert/strict";
import { run } from "./needs.ts";

/** Decodes every frame, and fails on any complaint. */
export async function probe(path, inputOptions = []) {
  const entries =
    "stream=codec_name,profile,level,width,height,color_range,color_space,nb_frames:frame=pts_time,key_frame:format=duration";
  const { stdout, stderr, code } = await run("ffprobe", [
    "-v",
    "error",
    ...inputOptions,
    "-show_entries",
    entries,
    "-of",
    "json",
    path,
  ]);
  assert.deepEqual([code, stderr], [0, ""], `ffprobe on ${path}`);
  const { streams: [stream], frames, format } = JSON.parse(stdout);
  const timesMs = frames.map((frame) => 1000 * (frame.pts_time - frames[0].pts_time));
  return { ...stream, frames, timesMs, durationMs: 1000 * format.duration };
}

export function writtenCount(stderr) {
  return Number(/(\d+) frames? written/.exec(stderr)[1]);
}
