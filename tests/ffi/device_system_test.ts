// The real system calls, on ordinary files.

import assert from "node:assert/strict";
import { Device } from "../../ffi/device.ts";
import { loadDeviceSystem } from "../../ffi/device_system.ts";
import { copyBytes, LIBC, monotonicNs, systemCall, wallClockOffsetNs } from "../../ffi/libc.ts";
import { VIDIOC } from "../../ffi/v4l2.ts";
import { scratchFolder } from "../support/needs.ts";

const system = await loadDeviceSystem("");

function scratchFile() {
  const scratch = scratchFolder();
  Deno.writeTextFileSync(scratch.path("file"), "frame");
  return { ...scratch, file: scratch.path("file") };
}

Deno.test("failures carry the name of their errno, the call and the path", () => {
  using scratch = scratchFile();
  assert.throws(() => new Device(system, scratch.path("absent")), { code: "ENOENT" });
  using device = new Device(system, scratch.file);
  const message = `VIDIOC_QUERYCAP on ${scratch.file} failed with ENOTTY`;
  assert.throws(() => device.call(VIDIOC.QUERYCAP), { message });
  assert.equal(device.attempt(VIDIOC.QUERYCAP, {}), undefined);
  assert.throws(() => device.map(1, 5), { code: "EINVAL" });
});

Deno.test("an interrupted call is made again", () => {
  const outcomes = [4, 4, 11];
  const result = systemCall((libc) => {
    const errno = Deno.UnsafePointerView.getArrayBuffer(libc.__errno_location(), 4);
    new Int32Array(errno)[0] = outcomes.shift();
    return -1;
  });
  assert.deepEqual([result, outcomes], ["EAGAIN", []]);
});

Deno.test("mapped memory is polled for and copied into shared memory", async () => {
  using scratch = scratchFile();
  using device = new Device(system, scratch.file);
  assert.deepEqual(await system.poll([{ fd: device.fd, events: LIBC.POLLIN }], 1000), [
    LIBC.POLLIN,
  ]);
  const memory = device.map(0, 5);
  const shared = new Uint8Array(new SharedArrayBuffer(6));
  copyBytes(shared.subarray(2), memory.subarray(1));
  assert.throws(() => copyBytes(shared.subarray(2), memory), RangeError);
  system.unmap(memory);
  assert.equal(String.fromCharCode(...shared), "\0\0rame");
});

Deno.test("the lock excludes lockf, and survives the closing of another descriptor", () => {
  using scratch = scratchFile();
  const c = Deno.dlopen("libc.so.6", {
    lockf: { parameters: ["i32", "i32", "i64"], result: "i32" },
  });
  const F_TLOCK = 2;
  using rival = new Device(system, scratch.file);
  {
    using holder = new Device(system, scratch.file);
    assert.equal(holder.tryLock(), true);
    new Device(system, scratch.file)[Symbol.dispose]();
    assert.deepEqual([rival.tryLock(), c.symbols.lockf(rival.fd, F_TLOCK, 0n)], [false, -1]);
  }
  assert.equal(c.symbols.lockf(rival.fd, F_TLOCK, 0n), 0);
  using latecomer = new Device(system, scratch.file);
  assert.equal(latecomer.tryLock(), false);
  c.close();
});

Deno.test("the monotonic clock and its offset add up to the wall clock", () => {
  const [before, offsetNs, nowNs, after] = [
    Date.now(),
    wallClockOffsetNs(),
    monotonicNs(),
    Date.now(),
  ];
  const wallMs = Number((nowNs + offsetNs) / 1_000_000n);
  assert.ok(wallMs >= before - 100 && wallMs <= after + 100);
});
