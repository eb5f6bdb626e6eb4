import assert from "node:assert/strict";
import { camtool, succeed, TINY } from "../support/cli.ts";

Deno.test("without AVX a picture is right or refused, and the remedy works", async () => {
  const line = `still --camera ${TINY} --preset fast -e yuv420 -o -`;
  const withFlags = (flags) => ({ env: { DENO_V8_FLAGS: flags } });
  const { bytes } = await succeed(".", line);
  const plain = await camtool(".", line, withFlags("--no-enable-avx"));
  if (plain.code === 0) assert.deepEqual(plain.bytes, bytes);
  else assert.match(plain.stderr, /DENO_V8_FLAGS=--no-liftoff/);
  assert.deepEqual(
    (await succeed(".", line, withFlags("--no-enable-avx,--no-liftoff"))).bytes,
    bytes,
  );
});
