// Compares what camtool said with what the board did.

import assert from "node:assert/strict";

/** Metadata is in whole microseconds, and a clock that camtool measures comes from such stamps. */
const TIME_TOLERANCE_US = 2;
/** ov5647's driver rounds its pixel rate by 6 parts in a million, which shows in long frames. */
const TIME_SHARE = 1e-5;
/** The board cuts a gain to millionths. */
const GAIN_TOLERANCE = 2e-6;
/** V4L2 cuts a timestamp to whole microseconds. */
const TIMESTAMP_TOLERANCE_NS = 1000;

/** The board's name for each key of the metadata. */
export const FIELDS = {
  ExposureTime: "exposureUs",
  AnalogueGain: "gain",
  FrameDuration: "durationUs",
};

/** The board's frame for a line of metadata. Unicam stamps a frame's start, and rkisp1 its end. */
export function frameOf(metadata, frames) {
  const isStamp = (timeNs) =>
    Math.abs(timeNs - Number(metadata.SensorTimestamp)) < TIMESTAMP_TOLERANCE_NS;
  const frame = frames.find(({ startNs, endNs }) => isStamp(startNs) || isStamp(endNs));
  assert.ok(frame, `The board made no frame at ${metadata.SensorTimestamp} ns`);
  return frame;
}

/**
 * Each line names a later frame of the board's than the last, and has that frame's values.
 * `fields` may name fewer than all of `FIELDS`, and `timeShare` allow times a larger error.
 */
export function assertMetadataTrue(metadataLines, frames, options = {}) {
  const { fields = Object.keys(FIELDS), timeShare = TIME_SHARE } = options;
  assert.ok(metadataLines.length > 0, "There is no metadata");
  const faults = [];
  let lastIndex = -1;
  for (const metadata of metadataLines) {
    const frame = frameOf(metadata, frames);
    const subject = `Sequence ${metadata.Sequence}, the board's frame ${frame.index}`;
    if (frame.index <= lastIndex) faults.push(`${subject}: comes after frame ${lastIndex}`);
    lastIndex = frame.index;
    for (const field of fields) {
      const [said, truth] = [metadata[field], frame[FIELDS[field]]];
      const tolerance = field === "AnalogueGain"
        ? GAIN_TOLERANCE
        : Math.max(TIME_TOLERANCE_US, timeShare * truth);
      if (Math.abs(said - truth) <= tolerance) continue;
      faults.push(`${subject}: ${field} is ${said}, but was truly ${truth}`);
    }
  }
  assert.ok(faults.length === 0, `In ${metadataLines.length} frames:\n${faults.join("\n")}`);
}

/**
 * From the first written frame to the last, each frame that the board made was either written or
 * reported as dropped, and `Sequence` counts them all. Returns how many were dropped.
 */
export function assertFramesAccountedFor(metadataLines, { frames, stderr }) {
  const summary = stderr.match(/(\d+) frames? written, (\d+) dropped/);
  assert.ok(summary, `There is no count of frames in:\n${stderr}`);
  const [written, dropped] = summary.slice(1).map(Number);
  const indexes = metadataLines.map((metadata) => frameOf(metadata, frames).index);
  const sequences = metadataLines.map(({ Sequence }) => Sequence);
  const made = indexes.at(-1) - indexes[0] + 1;
  const evidence =
    `Written were the board's frames ${indexes}\nas Sequence ${sequences}\n${stderr}`;
  assert.equal(written, metadataLines.length, evidence);
  assert.equal(written + dropped, made, `The board made ${made} frames. ${evidence}`);
  const fromFirst = (numbers) => numbers.map((number) => number - numbers[0]);
  assert.deepEqual(fromFirst(sequences), fromFirst(indexes), `Sequence strays. ${evidence}`);
  return dropped;
}
