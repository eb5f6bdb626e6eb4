// What survives a power cut depends on the order of writes, syncs and renames, so these log it.

import assert from "node:assert/strict";
import { writeFileAtomically } from "../../formats/atomic_file.ts";
import { openLocalSink } from "../../formats/video/sinks.ts";
import { scratchFolder } from "../support/needs.ts";

const bytes = (text) => new TextEncoder().encode(text);

/** Logs each call once it has finished. A timer fires only when the test calls `tick`. */
function watchDisk({ syncFailure } = {}) {
  const stack = new DisposableStack();
  const replace = (owner, name, wrap) => {
    const real = owner[name];
    owner[name] = wrap(real);
    stack.defer(() => owner[name] = real);
  };
  const calls = [];
  const pending = [];
  const log = (owner, name, describe) =>
    replace(owner, name, (real) =>
      function (...args) {
        const call = real.apply(this, args).then((result) => {
          calls.push(describe(this, ...args));
          return result;
        });
        pending.push(call.catch(() => {}));
        return call;
      });
  const file = Deno.FsFile.prototype;
  if (syncFailure) replace(file, "syncData", () => () => Promise.reject(syncFailure));
  log(file, "write", (_, data) => `write ${new TextDecoder().decode(data)}`);
  for (const name of ["sync", "syncData"]) {
    log(file, name, (opened) => opened.statSync().isDirectory ? "sync folder" : "sync");
  }
  log(Deno, "rename", () => "rename");
  const timers = [];
  replace(
    globalThis,
    "setInterval",
    () => (fire, periodMs) => void timers.push({ fire, periodMs }),
  );
  return {
    calls,
    periodsMs: () => timers.map(({ periodMs }) => periodMs),
    async tick() {
      for (const { fire } of timers) fire();
      await Promise.all(pending);
      await new Promise((resolve) => setTimeout(resolve));
    },
    [Symbol.dispose]: () => stack.dispose(),
  };
}

Deno.test("a file is on the disk before it takes its name, and the name is synced after", async () => {
  using scratch = scratchFolder();
  using disk = watchDisk();
  await writeFileAtomically(scratch.path("a"), [bytes("one"), bytes("two")]);
  assert.deepEqual(disk.calls.splice(0), [
    "write one",
    "write two",
    "sync",
    "rename",
    "sync folder",
  ]);
  await writeFileAtomically(scratch.path("a"), [bytes("three")], { sync: false });
  assert.deepEqual(disk.calls, ["write three", "rename"]);
});

Deno.test("a growing video is synced in each second in which it grew", async () => {
  using scratch = scratchFolder();
  using disk = watchDisk();
  const sink = await openLocalSink(scratch.path("a"));
  assert.deepEqual(disk.periodsMs(), [1000]);
  await sink.write([bytes("one")]);
  await disk.tick();
  await disk.tick();
  await sink.write([bytes("two")]);
  await disk.tick();
  assert.deepEqual(disk.calls.splice(0), ["write one", "sync", "write two", "sync"]);
  await sink.write([bytes("three")]);
  await sink.close();
  assert.deepEqual(disk.calls, ["write three", "sync"]);
});

Deno.test("a video's index is on the disk before its header points there", async () => {
  using scratch = scratchFolder();
  using disk = watchDisk();
  const sink = await openLocalSink(scratch.path("a"));
  await sink.write([bytes("head frames")]);
  await sink.close({ append: [bytes(" index")], patches: [{ offset: 1, bytes: bytes("EA") }] });
  assert.deepEqual(disk.calls, ["write head frames", "write  index", "sync", "write EA", "sync"]);
  assert.equal(Deno.readTextFileSync(scratch.path("a")), "hEAd frames index");
});

Deno.test("a sync that fails in the background fails the next write", async () => {
  using scratch = scratchFolder();
  using disk = watchDisk({ syncFailure: new Error("the card is gone") });
  const sink = await openLocalSink(scratch.path("a"));
  await sink.write([bytes("one")]);
  await disk.tick();
  const failure = { kind: "output", message: /the card is gone/ };
  await assert.rejects(sink.write([bytes("two")]), failure);
  await assert.rejects(sink.close(), failure);
});
