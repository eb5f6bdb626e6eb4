// Records with `camtool raw`, and checks the file and its metadata against the board's log.

import assert from "node:assert/strict";
import { jsonLines } from "../support/cli.ts";
import { scratchFolder } from "../support/needs.ts";
import { assertFramesAccountedFor, assertMetadataTrue, FIELDS, frameOf } from "./truth.ts";

export const METADATA_OPTIONS = "--metadata frames.jsonl --metadata-format jsonl";

const rising = (level) => Array.from({ length: 8 }, (_, place) => level * (1 + place / 30));

/**
 * Steady for 12 frames, since camtool writes nothing until its exposure has settled. Then dim and
 * bright by turns, which with `--framerate 0` moves exposure, gain and frame length. There each
 * frame's light also differs from its neighbours', so that its pixels tell which frame it is.
 */
export const CHANGING_LIGHT = {
  light: [...Array(12).fill(2000), ...[30, 2000, 30, 2000, 30].flatMap(rising)],
};

/** The first two samples of a row. One is green, and on the wall that is the brighter. */
function firstSamples(bytes, format) {
  if (format.endsWith("10_CSI2P")) {
    return [0, 1].map((i) => bytes[i] << 2 | bytes[4] >> 2 * i & 3);
  }
  if (format.endsWith("12_CSI2P")) {
    return [0, 1].map((i) => bytes[i] << 4 | bytes[2] >> 4 * i & 15);
  }
  return format.endsWith("8") ? bytes.subarray(0, 2) : new Uint16Array(bytes.buffer, 0, 2);
}

/** The wall's green in each frame of a headerless file. */
function readWallSamples(path, stderr) {
  const [, format, height, stride] = stderr.match(/Raw format: (\w+):\d+x(\d+):(\d+)/);
  using file = Deno.openSync(path);
  return Array.from({ length: file.statSync().size / (height * stride) }, (_, index) => {
    const bytes = new Uint8Array(8);
    file.seekSync((index * height + height / 2) * stride, Deno.SeekMode.Start);
    file.readSync(bytes);
    return Math.max(...firstSamples(bytes, format));
  });
}

function wallSampleOf({ blackLevel, wallLevel, bitDepth }) {
  return Math.min(Math.round((blackLevel + wallLevel) / 2 ** (16 - bitDepth)), 2 ** bitDepth - 1);
}

/** A driver that has lost an interrupt can put one frame's timestamp on another's pixels. */
function assertPixelsTrue({ frames, written, wallSamples }) {
  assert.equal(wallSamples.length, written.length);
  const faults = written.flatMap((frame, place) => {
    const sample = wallSamples[place];
    if (sample === wallSampleOf(frame)) return [];
    const owners = frames.filter((other) => wallSampleOf(other) === sample).map(({ index }) =>
      index
    );
    return `The board's frame ${frame.index} has a wall of ${sample}, not ${
      wallSampleOf(frame)
    }. ` +
      `That fits frames [${owners}]`;
  });
  assert.ok(faults.length === 0, faults.join("\n"));
}

/**
 * Gives what `rig.camtool` does, with each written frame's `metadata`, its `wallSamples`, and the
 * board's record of it in `written`.
 */
export async function recordRaw(rig, options, expectedCode = 0) {
  using scratch = scratchFolder();
  const result = await rig.camtool(
    scratch.folder,
    `raw ${options} -o frames.raw ${METADATA_OPTIONS}`,
  );
  assert.equal(result.code, expectedCode, `${result.stderr}${result.kernelLog}`);
  const metadata = jsonLines(scratch.path("frames.jsonl"));
  return {
    ...result,
    metadata,
    written: metadata.map((line) => frameOf(line, result.frames)),
    wallSamples: readWallSamples(scratch.path("frames.raw"), result.stderr),
  };
}

/**
 * The metadata is true, the pixels are those of the frames that it names, and no frame is
 * unaccounted for. Returns how many were dropped. `options` are those of `assertMetadataTrue`.
 */
export function assertRecordingTrue(recording, options) {
  const { metadata, frames } = recording;
  assertMetadataTrue(metadata, frames, options);
  assertPixelsTrue(recording);
  return assertFramesAccountedFor(metadata, recording);
}

/** A value that never changes would be right with any delay. */
export function assertAllMoved(frames, fields = Object.keys(FIELDS)) {
  for (const field of fields) {
    const values = new Set(frames.map((frame) => frame[FIELDS[field]]));
    assert.ok(values.size > 1, `${field} stayed at ${[...values]}`);
  }
}
