// Test pictures, and other programs' views of our files.

import assert from "node:assert/strict";
import { run, scratchFolder } from "../support/needs.ts";

export function inSharedMemory(bytes, offset = 3) {
  const shared = new Uint8Array(new SharedArrayBuffer(bytes.length + offset), offset);
  shared.set(bytes);
  return shared;
}

/** Whole numbers below a limit, the same for each seed. */
export function seeded(seed) {
  return (limit) => {
    seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0;
    return Math.floor(seed / 2 ** 32 * limit);
  };
}

/** Smooth colours that differ in every corner. */
export function gradient(width, height) {
  const data = new Uint8Array(width * height * 3);
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      data[at++] = 30 + 190 * x / width;
      data[at++] = 220 - 170 * y / height;
      data[at++] = 128 + 80 * Math.sin((x + 2 * y) / 40);
    }
  }
  return { width, height, format: "rgb24", yuvEncoding: "jpeg", data: inSharedMemory(data) };
}

export function noisyYuv(width, height, range = 256) {
  const random = seeded(width);
  const length = width * height + 2 * Math.ceil(width / 2) * Math.ceil(height / 2);
  const data = inSharedMemory(new Uint8Array(length).map((_, at) => (at >> 6) + random(range)));
  return { width, height, format: "yuv420", yuvEncoding: "jpeg", data };
}

export function assertNear(actual, expected, tolerance, subject = "values") {
  assert.equal(actual.length, expected.length, `${subject}: length`);
  for (let at = 0; at < actual.length; at++) {
    if (Math.abs(actual[at] - expected[at]) <= tolerance) continue;
    assert.fail(`${subject}[${at}] is ${actual[at]}, not ${expected[at]}`);
  }
}

/** What a program prints for a file, whose path replaces "@". It must have no complaint. */
export async function outputFor(parts, name, program, args) {
  using scratch = scratchFolder();
  Deno.writeFileSync(scratch.path(name), await new Blob(parts.map((part) => part.slice())).bytes());
  const result = await run(program, args.map((arg) => arg === "@" ? scratch.path(name) : arg));
  assert.deepEqual([result.code, result.stderr], [0, ""]);
  return result;
}

/** Every tag by `Group:Name`, once ExifTool has found nothing to warn of. */
export async function validatedTags(parts, name) {
  const check = await outputFor(parts, name, "exiftool", [
    "-validate",
    "-warning",
    "-error",
    "-a",
    "-s3",
    "@",
  ]);
  assert.equal(check.stdout.trim(), "OK");
  return JSON.parse((await outputFor(parts, name, "exiftool", ["-j", "-n", "-G1", "@"])).stdout)[0];
}
