// A DNG's samples as camtool and as LibRaw read them.

import assert from "node:assert/strict";
import { concatenate } from "../../../formats/bytes.ts";
import { openDng } from "../../../formats/dng/read.ts";
import { frameBytes } from "../../../formats/raw_format.ts";
import { unpackRaw } from "../../../formats/raw_samples.ts";
import { run, scratchFolder } from "../../support/needs.ts";
import { inSharedMemory } from "../pictures.ts";

export async function readDng(parts) {
  using scratch = scratchFolder();
  Deno.writeFileSync(scratch.path("a.dng"), concatenate([parts].flat()));
  const dng = await openDng(scratch.path("a.dng"));
  const frame = inSharedMemory(new Uint8Array(frameBytes(dng.format)));
  await dng.decodeInto(frame);
  return { ...dng, samples: unpackRaw(dng.format, frame) };
}

function parseNetpbm(bytes) {
  const [header, width, height] = /^P[56]\s(\d+)\s(\d+)\s65535\s/.exec(
    String.fromCharCode(...bytes.subarray(0, 40)),
  );
  const samples = new Uint16Array((bytes.length - header.length) / 2)
    .map((_, at) => bytes[header.length + 2 * at] << 8 | bytes[header.length + 2 * at + 1]);
  return { width: Number(width), height: Number(height), samples };
}

/** The whole stored image, margins included. */
export async function librawSamples(parts) {
  using scratch = scratchFolder();
  Deno.writeFileSync(scratch.path("a.dng"), concatenate([parts].flat()));
  const result = await run("unprocessed_raw", ["-q", scratch.path("a.dng")]);
  assert.equal(result.stderr, "");
  return parseNetpbm(Deno.readFileSync(scratch.path("a.dng.pgm")));
}

/** Linear sRGB at the centre, developed with the file's own white balance and matrix. */
export async function librawColour(parts) {
  using scratch = scratchFolder();
  Deno.writeFileSync(scratch.path("a.dng"), concatenate([parts].flat()));
  const result = await run("dcraw_emu", [
    "-w",
    "+M",
    "-4",
    "-c",
    "0",
    "-q",
    "0",
    "-Z",
    "-",
    scratch.path("a.dng"),
  ]);
  const { width, height, samples } = parseNetpbm(result.bytes);
  const centre = 3 * ((height >> 1) * width + (width >> 1));
  return [...samples.subarray(centre, centre + 3)].map((value) => value / 65535);
}

export function cropped(samples, fullWidth, { x, y, width, height }) {
  return new Uint16Array(width * height).map((_, at) =>
    samples[(y + Math.floor(at / width)) * fullWidth + x + at % width]
  );
}
