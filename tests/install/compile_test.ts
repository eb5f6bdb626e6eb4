// Stand-ins take the place of Deno's runtime, so camtool's own code is read here but never run.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { alignBundleToLargePages } from "../../tools/large_pages.ts";
import { ARM64_NEEDS, arm64Deno, EMULATOR_OPTIONS } from "../support/arm64.ts";
import { ROOT, scratchFolder, testNeeding } from "../support/needs.ts";
import { copyProject, must } from "./support.ts";

const PACKAGES = [
  ...["@jsquash/jpeg", "bidi-js", "commander", "culori", "dejavu-fonts-ttf", "is-any-array"],
  ...["jsonc-parser", "ml-levenberg-marquardt", "ml-matrix", "opentype.js", "valibot", "yaml"],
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
  const programs = files.filter((path) => /^cli\/commands\/.*\.ts$|worker\.ts$/.test(path));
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
    for (const name of ["LICENSE", "NOTICE"]) {
      assert.ok(text.includes(readFileSync(`${ROOT}/${name}`, "utf8")), name);
    }
    assert.ok(!text.includes(cwd) && !text.includes(ROOT), "it names the builder's folders");
    assert.ok(binary.length < 8e6, `${binary.length} bytes`);
  }
});

testNeeding(
  [...ARM64_NEEDS, "readelf"],
  "no 64 KiB page of the arm64 program is in two segments",
  async () => {
    using scratch = scratchFolder();
    const cwd = copyProject(scratch);
    const env = { DENORT_BIN: await arm64Deno() };
    await must([Deno.execPath(), "task", "compile", "arm64"], { cwd, env });
    const program = `${cwd}/build/camtool-arm64`;
    const { stdout, stderr } = await must([
      "readelf",
      "--wide",
      "--segments",
      "--sections",
      program,
    ]);
    assert.equal(stderr, "");
    const segments = stdout.match(/^ +LOAD .*/gm).map((line) => {
      const [offset, address, , , memoryBytes] = line.match(/0x\w+/g).map(Number);
      assert.equal(offset % 0x10000, address % 0x10000);
      return [address, address + memoryBytes - 1].map((byte) => Math.floor(byte / 0x10000));
    });
    assert.ok(segments.length >= 3);
    segments.slice(1).forEach(([firstPage], at) => assert.ok(firstPage > segments[at][1], stdout));
    // readelf lists a section under a segment only if their offsets and addresses agree.
    assert.match(stdout, /^ +\d+ +\.sui\.phdrs \.note\.sui $/m);
    assert.match(stdout, /^ +\d+ +\.note\.sui $/m);
    assert.ok(Deno.statSync(program).mode & 0o100);
    await must(["qemu-aarch64-static", ...EMULATOR_OPTIONS, program, "--version"]);
  },
);

testNeeding(
  [...ARM64_NEEDS, "aarch64-linux-gnu-gcc"],
  "a runtime finds the same bundle after it has been moved",
  async () => {
    using scratch = scratchFolder();
    const options = { cwd: scratch.folder, env: { DENORT_BIN: scratch.path("reader") } };
    const source = `${import.meta.dirname}/bundle_reader.c`;
    await must(["aarch64-linux-gnu-gcc", "-o", "reader", source], options);
    Deno.writeTextFileSync(scratch.path("main.js"), "console.log('from the bundle');");
    const target = ["--target", "aarch64-unknown-linux-gnu"];
    await must([Deno.execPath(), "compile", ...target, "-o", "plain", "main.js"], options);
    const plain = Deno.readFileSync(scratch.path("plain"));
    const moved = alignBundleToLargePages(plain);
    assert.ok(moved.length > plain.length);
    Deno.writeFileSync(scratch.path("moved"), moved, { mode: 0o755 });
    const emulate = (name) => must(["qemu-aarch64-static", ...EMULATOR_OPTIONS, name], options);
    const [before, after] = [await emulate("./plain"), await emulate("./moved")];
    assert.match(before.stdout, /from the bundle/);
    assert.deepEqual(after.bytes, before.bytes);
    assert.throws(
      () => alignBundleToLargePages(readFileSync(scratch.path("reader"))),
      /unknown way/,
    );
  },
);
