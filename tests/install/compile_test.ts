// A stand-in takes the place of Deno's runtime, so the result is read but cannot be run.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { ROOT, scratchFolder, testNeeding } from "../support/needs.ts";
import { copyProject, must } from "./support.ts";

const PACKAGES = [
  ...["@jsquash/jpeg", "commander", "culori", "is-any-array", "jsonc-parser"],
  ...["ml-levenberg-marquardt", "ml-matrix", "valibot", "yaml"],
];
const STAND_IN = "/bin/true";

testNeeding([STAND_IN], "the compiled program embeds all that it runs, and no tools", async () => {
  using scratch = scratchFolder();
  const cwd = copyProject(scratch);
  await must([Deno.execPath(), "task", "compile"], { cwd, env: { DENORT_BIN: STAND_IN } });
  const files = readdirSync(cwd, { recursive: true })
    .filter((path) => !/^(tests|tools|bench|examples|docs|build|\.ci)\//.test(path));
  const kernels = files.filter((path) => path.endsWith(".wasm"));
  const texts = files.filter((path) => /\/.*\.(css|js|json)$/.test(path));
  const programs = files.filter((path) => /^cli\/commands\/|worker\.ts$/.test(path));
  assert.ok(kernels.length >= 4 && texts.length >= 4 && programs.length >= 20);

  for (const architecture of ["x86_64", "arm64"]) {
    const binary = readFileSync(`${cwd}/build/camtool-${architecture}`);
    const text = binary.toString();
    const found = (pattern) => [...new Set(text.match(pattern))].sort();
    for (const path of kernels) {
      assert.ok(text.includes(readFileSync(`${cwd}/${path}`).toString("base64")), path);
    }
    const modules = found(/(?<=^\/\/ )[\w/.]+/gm);
    assert.deepEqual([...texts, ...programs].filter((path) => !modules.includes(path)), []);
    assert.deepEqual(modules.filter((path) => /^(tests|tools|bench)\/|\.as\.ts$/.test(path)), []);
    assert.deepEqual(found(/(?<=^\/\/ npm:)@?[^@]+/gm), PACKAGES);
    for (const name of PACKAGES) assert.ok(text.includes(`==== ${name}@`), `${name}'s licence`);
    assert.ok(!text.includes(cwd) && !text.includes(ROOT), "it names the builder's folders");
    assert.ok(binary.length < 6e6, `${binary.length} bytes`);
  }
});
