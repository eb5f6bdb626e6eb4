// Gives a command the stand-in for a Pi 4's hardware encoder that encoder_node.c describes.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT, run } from "../../support/needs.ts";

export const NODE_NEEDS = ["ffmpeg", "ffprobe", "gcc", "/usr/include/x264.h"];

async function buildLibrary() {
  const source = join(import.meta.dirname, "encoder_node.c");
  const digest = createHash("sha256").update(readFileSync(source)).digest("hex").slice(0, 12);
  const library = join(ROOT, ".cache", `encoder-node-${digest}.so`);
  if (existsSync(library)) return library;
  mkdirSync(join(ROOT, ".cache"), { recursive: true });
  const partial = `${library}.${Deno.pid}`;
  const options = ["-O1", "-shared", "-fPIC", "-o", partial, source, "-lx264"];
  const { code, stderr } = await run("gcc", options);
  assert.equal(code, 0, stderr);
  renameSync(partial, library);
  return library;
}

/** `settings` are the node's variables without their `ENCODER_`. */
export async function encoderNode(scratch, settings = {}) {
  const folder = Deno.makeTempDirSync({ dir: scratch.folder });
  for (const name of ["dev", "class/video11"]) mkdirSync(join(folder, name), { recursive: true });
  writeFileSync(join(folder, "dev/video11"), "");
  writeFileSync(join(folder, "class/video11/name"), "bcm2835-codec-encode\n");
  writeFileSync(join(folder, "log"), "");
  // LD_PRELOAD cannot hold a space, which the project's path may have.
  Deno.symlinkSync(await buildLibrary(), join(folder, "node.so"));
  const variables = Object.entries({ ...settings, FOLDER: folder })
    .map(([name, value]) => [`ENCODER_${name}`, `${value}`]);
  return {
    env: { ...Object.fromEntries(variables), LD_PRELOAD: join(folder, "node.so") },
    log: () => readFileSync(join(folder, "log"), "utf8"),
  };
}
