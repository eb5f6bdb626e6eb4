import assert from "node:assert/strict";
import { cpSync, existsSync, mkdirSync } from "node:fs";
import { VERSION } from "../../common/version.ts";
import { names, TINY } from "../support/cli.ts";
import { ROOT, run, scratchFolder, testNeeding } from "../support/needs.ts";
import {
  assertCommandWorks,
  assertLibraryWorks,
  assertNamesWork,
  assertPicture,
  copyProject,
  must,
} from "./support.ts";

const INSTALL = ["install", "--prefer-offline", "--no-audit", "--no-fund"];
const read = (path) => Deno.readTextFileSync(`${ROOT}/${path}`);

/** The example must pass the type checker, and a misspelt copy of it must not. */
async function assertLibraryIsTyped(cwd, specifier) {
  const example = read("examples/library.ts").replace('"camtool"', `"${specifier}"`);
  Deno.writeTextFileSync(`${cwd}/good.ts`, example);
  Deno.writeTextFileSync(`${cwd}/bad.ts`, example.replace("AeEnable", "AeEnabel"));
  const { stderr } = await run(Deno.execPath(), ["check", "--all", "good.ts", "bad.ts"], { cwd });
  assert.equal(stderr.match(/TS\d{4}/g)?.length, 1, stderr);
  assert.match(stderr, /AeEnabel/);
}

/** Deno runs no TypeScript inside node_modules, so a user copies the examples out, unchanged. */
async function assertExamplesWork(cwd) {
  cpSync(`${cwd}/node_modules/camtool/examples`, `${cwd}/examples`, { recursive: true });
  const examples = names(`${cwd}/examples`).filter((name) => name.endsWith(".ts"));
  await must([Deno.execPath(), "check", ...examples.map((name) => `examples/${name}`)], { cwd });
  await must([Deno.execPath(), "run", "-A", "examples/library.ts", TINY], { cwd });
  const plugin = "node_modules/camtool/examples/custom_ae.ts";
  const still = `still --camera ${TINY} --plugin ${plugin} -o a.jpg`.split(" ");
  await must([`${cwd}/node_modules/.bin/camtool`, ...still], { cwd });
  await assertPicture(`${cwd}/a.jpg`);
}

async function assertNodeIsRefused(cwd) {
  for (
    const [type, program] of [
      ["module", 'import { openCamera } from "camtool"'],
      ["commonjs", 'require("camtool")'],
    ]
  ) {
    const { code, stderr } = await run("node", [`--input-type=${type}`, "-e", program], { cwd });
    assert.equal(code, 1);
    assert.match(stderr, /Error: camtool's library runs on Deno, not Node/);
    assert.doesNotMatch(stderr, /SyntaxError|\n\s+at /);
  }
}

Deno.test("the package has camtool's version, and the Deno that CI tests", () => {
  const { version, optionalDependencies } = JSON.parse(read("package.json"));
  assert.equal(version, VERSION);
  const denoIn = (path) => /deno@([\d.]+)/.exec(read(path))[1];
  const versions = [...Object.values(optionalDependencies), denoIn("tools/npm_prepare.sh")];
  assert.deepEqual(versions, Array(3).fill(denoIn(".ci/run")));
});

testNeeding(["npm"], "a tarball gives a camtool command, and a library without flags", async () => {
  using scratch = scratchFolder();
  await must(["npm", "pack", "--pack-destination", scratch.folder], { cwd: copyProject(scratch) });
  Deno.removeSync(scratch.path("camtool"), { recursive: true });
  const tarball = scratch.path(`camtool-${VERSION}.tgz`);

  await must(["npm", ...INSTALL, "-g", "--prefix", scratch.path("a prefix"), tarball]);
  await assertCommandWorks(scratch, scratch.path("a prefix/bin/camtool"));
  await assertNamesWork(scratch, scratch.path("a prefix/bin/camtool"));
  assert.match(Deno.readLinkSync(scratch.path("names/rpicam-vid")), /\/bin\/camtool$/);

  const app = scratch.path("app");
  mkdirSync(app);
  await must(["npm", ...INSTALL, "--prefix", app, tarball]);
  assert.equal(Deno.readTextFileSync(`${app}/node_modules/camtool/NOTICE`), read("NOTICE"));
  await assertLibraryWorks(app, "camtool", {});
  await assertLibraryIsTyped(app, "camtool");
  await assertExamplesWork(app);
  await assertNodeIsRefused(app);
  cpSync(`${app}/node_modules/camtool/dist`, `${app}/bundle`, { recursive: true });
  await assertLibraryIsTyped(app, "./bundle/mod.js");
  const command = `${app}/node_modules/.bin/camtool`;
  assert.equal((await must([command, "--version"])).stdout, `camtool ${VERSION}\n`);

  Deno.removeSync(`${app}/node_modules/@deno`, { recursive: true });
  const { code, stderr } = await run(command, ["--version"]);
  assert.equal(code, 3);
  assert.match(stderr, /Deno is missing/);
});

testNeeding(
  ["npm", "git"],
  "a git URL gives a camtool command, or says what it lacks",
  async () => {
    using scratch = scratchFolder();
    const cwd = copyProject(scratch);
    const git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"];
    for (const step of ["init -q", "add -A", "commit -q --no-gpg-sign -m test"]) {
      await must([...git, ...step.split(" ")], { cwd });
    }
    const install = (
      prefix,
    ) => [...INSTALL, "-g", "--prefix", scratch.path(prefix), `git+file://${cwd}`];

    // Some versions of npm can do without the flag. None may claim success and leave nothing.
    const plain = await run("npm", install("plain"), { timeoutMs: 600_000 });
    if (plain.code === 0) assert.ok(existsSync(scratch.path("plain/bin/camtool")));
    else assert.match(plain.stderr, /install camtool with: npm install -g --install-links/);

    await must(["npm", ...install("linked"), "--install-links"]);
    Deno.removeSync(cwd, { recursive: true });
    await assertCommandWorks(scratch, scratch.path("linked/bin/camtool"));
  },
);
