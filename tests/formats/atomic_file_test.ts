import assert from "node:assert/strict";
import { checkWritable, writeFileAtomically } from "../../formats/atomic_file.ts";
import { writeAll } from "../../formats/writing.ts";
import { ROOT, run, scratchFolder } from "../support/needs.ts";

const bytes = (text) => new TextEncoder().encode(text);
const names = (folder) => [...Deno.readDirSync(folder)].map((entry) => entry.name).sort();

/** Runs a shell line in which "$@" writes `size` letters to `path` from another process. */
function writeFromShell(line, path, size = 3) {
  const script =
    `import { checkWritable, writeFileAtomically } from "${ROOT}/formats/atomic_file.ts";
    Deno.addSignalListener("SIGXFSZ", () => {});
    await Promise.try(checkWritable, Deno.args[0])
      .then(() => writeFileAtomically(Deno.args[0], [new Uint8Array(${size}).fill(97)]))
      .catch((error) => console.error(error.kind, error.message));`;
  return run("sh", ["-c", line, "sh", Deno.execPath(), "eval", script, "--", path]);
}

Deno.test("a file is replaced whole, from shared memory too, and keeps its mode", async () => {
  using scratch = scratchFolder();
  const path = scratch.path("a".repeat(255));
  await writeFileAtomically(path, [bytes("a longer old text")]);
  Deno.chmodSync(path, 0o662);
  const shared = new Uint8Array(new SharedArrayBuffer(4), 1, 2).fill(120);
  await writeFileAtomically(path, [bytes("new"), new Uint8Array(0), shared], { sync: false });
  assert.equal(Deno.readTextFileSync(path), "newxx");
  assert.equal(Deno.statSync(path).mode & 0o777, 0o662);
  assert.equal(names(scratch.folder).length, 1);
});

Deno.test("a link's target is replaced, even one that does not exist yet", async () => {
  using scratch = scratchFolder();
  Deno.mkdirSync(scratch.path("real"));
  Deno.symlinkSync("real/photo", scratch.path("link"));
  for (const text of ["first", "second"]) {
    await writeFileAtomically(scratch.path("link"), [bytes(text)]);
    assert.equal(Deno.readTextFileSync(scratch.path("real/photo")), text);
    assert.ok(Deno.lstatSync(scratch.path("link")).isSymlink);
  }
});

Deno.test("what cannot be written is refused early, with the cause", async () => {
  using scratch = scratchFolder();
  Deno.writeTextFileSync(scratch.path("kept"), "old", { mode: 0o444 });
  Deno.symlinkSync("loop", scratch.path("loop"));
  const cases = [
    [scratch.path("kept"), /read-only|Permission denied/],
    [scratch.path("loop"), /symbolic links/],
    [scratch.path("none/photo"), /folder .*none does not exist/],
    [scratch.path("a".repeat(300)), /too long/],
    [scratch.folder, /names a folder/],
    ["", /empty/],
  ];
  for (const [path, message] of cases) {
    assert.throws(() => checkWritable(path), { kind: "output", message });
    await assert.rejects(writeFileAtomically(path, [bytes("new")]), { kind: "output", message });
  }
  for (const path of ["-", "/dev/null", scratch.path("new")]) checkWritable(path);
  assert.deepEqual(names(scratch.folder), ["kept", "loop"]);
  assert.equal(Deno.readTextFileSync(scratch.path("kept")), "old");
});

Deno.test("a write that fails half way leaves the old file and no temporary", async () => {
  using scratch = scratchFolder();
  Deno.writeTextFileSync(scratch.path("photo"), "old");
  const line = 'ulimit -f 4096; DENO_DIR=$(mktemp -d); export DENO_DIR; "$@"; rm -r "$DENO_DIR"';
  const result = await writeFromShell(line, scratch.path("photo"), 9e6);
  assert.match(result.stderr, /output Cannot write .*photo: File too large/);
  assert.equal(Deno.readTextFileSync(scratch.path("photo")), "old");
  assert.deepEqual(names(scratch.folder), ["photo"]);
});

Deno.test("pipes and standard output are written directly", async () => {
  using scratch = scratchFolder();
  await run("mkfifo", [scratch.path("pipe")]);
  const reader = run("cat", [scratch.path("pipe")]);
  await writeFileAtomically(scratch.path("pipe"), [bytes("through")]);
  assert.equal((await reader).stdout, "through");
  assert.ok(Deno.statSync(scratch.path("pipe")).isFifo);

  assert.equal((await writeFromShell('"$@"', "-")).stdout, "aaa");
  const log = scratch.path("log");
  await writeFromShell(`{ printf 1; "$@"; printf 2; } > ${log}`, "/dev/stdout");
  assert.equal(Deno.readTextFileSync(log), "1aaa2");
});

Deno.test("a full device is an output error", async () => {
  const failure = { kind: "output", message: "Cannot write /dev/full: No space left on device" };
  await assert.rejects(writeFileAtomically("/dev/full", [bytes("x")]), failure);
});

Deno.test("writeAll carries on after short writes", async () => {
  const taken = [];
  await writeAll({ write: (part) => Promise.resolve(taken.push(part[0]) && 1) }, bytes("abc"));
  assert.deepEqual(taken, [97, 98, 99]);
});

Deno.test("an empty file is filled in place, for whoever holds it open", async () => {
  using scratch = scratchFolder();
  using held = Deno.openSync(scratch.path("photo"), { read: true, write: true, create: true });
  await writeFileAtomically(scratch.path("photo"), [bytes("new")]);
  assert.equal(held.readSync(new Uint8Array(9)), 3);
});

Deno.test("a writable file in a protected folder is written in place", async () => {
  using scratch = scratchFolder();
  Deno.writeTextFileSync(scratch.path("photo"), "a longer old text");
  Deno.chmodSync(scratch.folder, 0o555);
  // Root heeds a folder's mode only without this capability.
  const line = Deno.uid() === 0 ? 'setpriv --bounding-set -dac_override "$@"' : '"$@"';
  const [old, other] = await Promise.all(
    ["photo", "other"].map((name) => writeFromShell(line, scratch.path(name))),
  );
  Deno.chmodSync(scratch.folder, 0o755);
  assert.equal(old.stderr, "");
  assert.equal(Deno.readTextFileSync(scratch.path("photo")), "aaa");
  assert.match(other.stderr, /Permission denied/);
});
