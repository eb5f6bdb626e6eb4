// A round trip passes with any code table, so these look at how few bits the samples take.

import assert from "node:assert/strict";
import { encodeLosslessJpeg } from "../../../formats/jpeg/lossless_encode.ts";
import { Workspace } from "../../../formats/kernels/workspace.ts";
import { assertClose } from "../../support/close.ts";

function bitsPerSample(sampleAt, components = 1) {
  const [width, height] = [1024, 64];
  const workspace = new Workspace();
  const row = workspace.words(width);
  const rowAt = (y) => {
    for (let x = 0; x < width; x++) row[x] = sampleAt(x, y);
    return row;
  };
  const source = { width, height, components, precisionBits: 12, rowAt };
  return 8 * encodeLosslessJpeg(workspace, source).length / (width * height);
}

Deno.test("differences are counted by the classes of JPEG's table H.2", () => {
  const workspace = new Workspace();
  const differences = workspace.words(12);
  // The last lies past the count.
  differences.set([0, 1, -1, 2, -3, 4, -7, 255, -256, 32_767, -32_768, 20]);
  const histogram = workspace.longs(17).fill(0);
  workspace.kernels.countSizes(differences.byteOffset, 11, histogram.byteOffset);
  assert.deepEqual([...histogram], [1, 2, 2, 2, 0, 0, 0, 0, 1, 1, 0, 0, 0, 0, 0, 1, 1]);
});

Deno.test("where all differences are of one class, each takes one bit and its value", () => {
  assertClose(bitsPerSample(() => 2048), 1, 0.03);
  assertClose(bitsPerSample((x) => 2048 + 5 * (x % 2)), 1 + 3, 0.03);
  assertClose(bitsPerSample((x) => 2048 + 300 * (x % 2)), 1 + 9, 0.03);
});

Deno.test("the commonest class of difference gets the shortest code", () => {
  // Of eight steps, four are 0, two are of class 1 and two of class 2. Their codes take 1, 2 and 3
  // bits, as a fourth is kept for the other classes.
  const levels = [0, 0, 1, 1, 3, 3, 2, 2];
  const bits = (4 * 1 + 2 * 2 + 2 * 3 + (2 * 1 + 2 * 2)) / 8;
  assertClose(bitsPerSample((x) => 2048 + levels[x % 8]), bits, 0.03);
});

Deno.test("a mosaic of flat colours costs a bit a sample, as each is predicted from its own", () => {
  const colours = [[900, 2000], [2000, 1300]];
  assertClose(bitsPerSample((x, y) => colours[y % 2][x % 2], 2), 1, 0.07);
});
