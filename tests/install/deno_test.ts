import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { V8_FLAGS } from "../../common/v8_flags.ts";
import { names, TINY } from "../support/cli.ts";
import { ROOT, run, scratchFolder, testNeeding } from "../support/needs.ts";
import {
  assertCommandWorks,
  assertLibraryWorks,
  assertNamesWork,
  assertPicture,
  copyProject,
  must,
  NAMESPACES,
  OFFLINE,
} from "./support.ts";

const DENO = Deno.execPath();
const read = (path) => Deno.readTextFileSync(`${ROOT}/${path}`);

Deno.test("every form of the command gives V8 the same flags", () => {
  for (const path of ["deno.json", "bin/camtool", "docs/install.md"]) {
    assert.deepEqual(read(path).match(/--v8-flags\S*/g), [V8_FLAGS], path);
  }
});

Deno.test("a clone takes its first picture without the development packages", async () => {
  using scratch = scratchFolder();
  const cwd = copyProject(scratch);
  const env = { DENO_DIR: scratch.path("cache"), CAMTOOL_TURBOJPEG: "none" };
  await must([DENO, "run", "-A", "cli/main.ts", "still", "--camera", TINY, "-o", "a.jpg"], {
    cwd,
    env,
  });
  await assertPicture(`${cwd}/a.jpg`);
  const [registry] = names(scratch.path("cache/npm"));
  assert.deepEqual(names(scratch.path("cache/npm", registry)), [
    "@jsquash",
    "commander",
    "valibot",
  ]);
  assert.ok(!existsSync(`${cwd}/node_modules`));
});

testNeeding([NAMESPACES], "a clone that is offline says how to fetch what it lacks", async () => {
  using scratch = scratchFolder();
  const options = { cwd: copyProject(scratch), env: { DENO_DIR: scratch.path("cache") } };
  Deno.writeTextFileSync(scratch.path("t.yaml"), "version: 1\nalgorithms:\n  - Agc:\n");
  const camtool = [DENO, "run", "-A", "cli/main.ts"];
  const validate = [...OFFLINE, ...camtool, "tuning", "validate", "../t.yaml"];
  await must([...camtool, "tuning", "schema"], options);
  const { code, stderr } = await run(validate[0], validate.slice(1), options);
  assert.equal(code, 3, stderr);
  const [, advice] = /run this in the clone: deno (.*)/.exec(stderr);
  await must([DENO, ...advice.split(" ")], options);
  await must(validate, options);
});

Deno.test("deno install -g gives a camtool command", async () => {
  using scratch = scratchFolder();
  const install = /^deno (install -g .*)/m.exec(read("docs/install.md"))[1].split(" ");
  const env = { DENO_INSTALL_ROOT: scratch.folder };
  await must([DENO, ...install], { cwd: copyProject(scratch), env });
  const PATH = `${dirname(DENO)}:${Deno.env.get("PATH")}`;
  await assertCommandWorks(scratch, scratch.path("bin/camtool"), { PATH });
  await assertNamesWork(scratch, scratch.path("bin/camtool"), { PATH });
});

Deno.test("another Deno project imports mod.ts from a clone that it links", async () => {
  using scratch = scratchFolder();
  copyProject(scratch);
  const config = { links: ["../camtool"], unstable: ["raw-imports"] };
  await assertLibraryWorks(scratch.path("app"), "@camtool/camtool", config);
});
