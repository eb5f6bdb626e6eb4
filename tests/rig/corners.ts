// Finds the board's coloured patches (board/scene.c) in pictures, with other people's decoders.

import assert from "node:assert/strict";
import { run } from "../support/needs.ts";

export const CORNER_NEEDS = ["ffmpeg", "dcraw_emu"];

/** Top left, top right, bottom left, bottom right. */
export const CORNERS = {
  upright: ["red", "green", "grey", "blue"],
  mirrored: ["green", "red", "blue", "grey"],
  upsideDown: ["grey", "blue", "red", "green"],
  counterClockwise: ["green", "blue", "red", "grey"],
  turned: ["blue", "grey", "green", "red"],
};

/** Shrunk to so many pixels a side, a picture's corner pixels lie well inside the patches. */
const SIDE = 16;

function colourName(rgb) {
  const [least, middle, most] = rgb.toSorted((a, b) => a - b);
  if (least > 20 && most - least < 0.15 * most) return "grey";
  return most > 1.3 * middle ? ["red", "green", "blue"][rgb.indexOf(most)] : `rgb(${rgb})`;
}

async function succeed(program, args) {
  const result = await run(program, args);
  assert.equal(result.code, 0, `${program} ${args.join(" ")}\n${result.stderr}`);
  return result;
}

/** The colours in the corners of a picture, a DNG, or a video's first frame. */
export async function cornersOf(path) {
  if (path.endsWith(".dng")) {
    // LibRaw follows the file's own white balance and orientation.
    await succeed("dcraw_emu", ["-h", "-w", path]);
    return cornersOf(`${path}.ppm`);
  }
  const { bytes } = await succeed("ffmpeg", [
    ...["-i", path, "-frames:v", "1", "-vf", `scale=${SIDE}:${SIDE}:flags=area`],
    ...["-f", "rawvideo", "-pix_fmt", "rgb24", "-"],
  ]);
  return [0, SIDE - 1, SIDE * (SIDE - 1), SIDE * SIDE - 1]
    .map((pixel) => colourName([...bytes.subarray(3 * pixel, 3 * pixel + 3)]));
}
