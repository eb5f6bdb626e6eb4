import assert from "node:assert/strict";
import { cpSync, mkdirSync } from "node:fs";
import { dirname, relative } from "node:path";
import { decodeJpeg } from "../../formats/jpeg/decode.ts";
import { launch, names, TINY, TINY_PACED } from "../support/cli.ts";
import { ROOT, run } from "../support/needs.ts";

const NOT_SOURCE = [".git", ".cache", "build", "dist", "node_modules"];

/** Runs a command in namespaces that have no network but their own loopback. */
export const OFFLINE = [
  ...["unshare", "--map-root-user", "--net", "sh", "-c"],
  ...['PATH="$PATH:/sbin:/usr/sbin" ip link set lo up && exec "$@"', "sh"],
];
const trial = await run(OFFLINE[0], [...OFFLINE.slice(1), "true"]).catch(() => ({}));
export const NAMESPACES = { name: "network namespaces", met: trial.code === 0 };

/** What a clone would hold if all were committed. */
export function copyProject(scratch) {
  const filter = (path) => !NOT_SOURCE.includes(relative(ROOT, path));
  cpSync(ROOT, scratch.path("camtool"), { recursive: true, filter });
  return scratch.path("camtool");
}

export async function must([program, ...args], options) {
  const result = await run(program, args, { timeoutMs: 600_000, ...options });
  assert.equal(result.code, 0, `${program} ${args.join(" ")}\n${result.stderr}`);
  return result;
}

export async function assertPicture(path) {
  const { planes } = await decodeJpeg(Deno.readFileSync(path), { width: 320, height: 240 });
  assert.ok(new Set(planes[0].data).size > 100, "the picture is blank");
}

/** Uses an installed `camtool` from a folder of its own, as a person and a script would. */
export async function assertCommandWorks(scratch, program, env = {}) {
  const cwd = scratch.path("else where");
  mkdirSync(cwd);
  // The folder's own project must make no difference.
  Deno.writeTextFileSync(`${cwd}/deno.json`, "broken");
  Deno.writeTextFileSync(`${cwd}/package.json`, "broken");
  await must([program, "still", "--camera", TINY, "-o", "a b.jpg"], { cwd, env });
  await assertPicture(`${cwd}/a b.jpg`);
  assert.equal((await run(program, ["still", "--no-such"], { cwd, env })).code, 2);

  const start = (options) =>
    launch(cwd, `still --camera ${TINY_PACED} -t 0 --info-text frame ${options}`, { env, program });
  const signalled = start("-s -o signal.jpg");
  await signalled.seen("frame");
  signalled.kill("SIGUSR1");
  await signalled.seen("Saved");
  signalled.kill("SIGUSR2");

  const typed = start("-k -o key.jpg");
  await typed.seen("frame");
  typed.kill("SIGUSR1");
  await typed.type("\n");
  await typed.seen("Saved");
  typed.kill("SIGTERM");
  for (const { code, stderr } of [await signalled.ended(), await typed.ended()]) {
    assert.equal(code, 0, stderr);
    assert.doesNotMatch(stderr, /debugger/i);
  }
  assert.deepEqual(names(cwd), ["a b.jpg", "deno.json", "key.jpg", "package.json", "signal.jpg"]);
}

/** Makes the names of rpicam-apps with an installed `camtool`, which must not have come with any. */
export async function assertNamesWork(scratch, program, env = {}) {
  assert.deepEqual(names(dirname(program)).filter((name) => /^(rpicam|libcamera)/.test(name)), []);
  await must([program, "links", scratch.path("names")], { env });
  const options = `--camera ${TINY_PACED} -s -t 0 -o named.jpg`;
  const still = launch(scratch.folder, options, { program: scratch.path("names/rpicam-still") });
  await still.seen("fps");
  assert.equal(Deno.readTextFileSync(`/proc/${still.pid}/comm`), "rpicam-still\n");
  still.kill("SIGUSR1");
  await still.seen("Saved");
  still.kill("SIGUSR2");
  assert.equal((await still.ended()).code, 0);
}

/** Runs the library's example as part of another Deno project. */
export async function assertLibraryWorks(folder, specifier, config) {
  const example = Deno.readTextFileSync(`${ROOT}/examples/library.ts`);
  mkdirSync(folder, { recursive: true });
  Deno.writeTextFileSync(`${folder}/deno.json`, JSON.stringify(config));
  Deno.writeTextFileSync(`${folder}/main.ts`, example.replace('"camtool"', `"${specifier}"`));
  const { stdout } = await must([Deno.execPath(), "run", "-A", "main.ts", TINY], { cwd: folder });
  const levels = stdout.match(/(?<=mean level )[\d.]+/g).map(Number);
  assert.ok(levels.length === 3 && levels[0] < levels[1] && levels[1] < levels[2], stdout);
}
