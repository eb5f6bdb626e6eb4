// What ffprobe and ffmpeg make of a video.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { assertNear } from "./cli.ts";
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

/** One for each of the tightly packed YUV 4:2:0 pictures. */
export function digests(bytes, { width, height }) {
  const frameBytes = width * height * 1.5;
  return Array.from(
    { length: bytes.length / frameBytes },
    (_, at) =>
      createHash("md5").update(bytes.subarray(at * frameBytes, (at + 1) * frameBytes))
        .digest("hex"),
  );
}

/** As `probe`, with the decoded `bytes` and a digest of each of the `pictures`. */
export async function decode(path) {
  const video = await probe(path);
  const output = ["-fps_mode", "passthrough", "-f", "rawvideo", "-"];
  const { bytes, stderr } = await run("ffmpeg", ["-v", "error", "-i", path, ...output]);
  assert.equal(stderr, "");
  return { ...video, bytes, pictures: digests(bytes, video) };
}

export function assertTimes(video, metadata) {
  assert.equal(video.frames.length, metadata.length);
  metadata.forEach(({ SensorTimestamp }, at) =>
    assertNear(video.timesMs[at], (SensorTimestamp - metadata[0].SensorTimestamp) / 1e6, 0.02)
  );
}

export function keyframesOf({ frames }) {
  return frames.flatMap((frame, at) => frame.key_frame ? [at] : []);
}
