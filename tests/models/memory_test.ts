// The heap, its caches, and polls that are under way together.

import assert from "node:assert/strict";
import { VIDIOC } from "../../ffi/v4l2.ts";
import { scratchFolder } from "../support/needs.ts";
import { allocate, call, Port, quietBoard } from "./by_hand.ts";
import { importMemory, POISON } from "./dma.ts";
import { IOCTL, MEMORY, POLL } from "./uapi.ts";

function openUnicam(options) {
  const kernel = quietBoard({ board: "pi4", sensors: "imx296", fresh: true, ...options });
  const format = { name: "pRAA", width: 1456, height: 1088 };
  return { kernel, image: new Port(kernel, kernel.receivers[0].image, format) };
}

Deno.test("a frame in a heap's buffer is poison until it is synced, and again once it is reused", () => {
  const { kernel, image } = openUnicam();
  const buffer = image.buffer();
  assert.ok(buffer.bytes.buffer instanceof SharedArrayBuffer);
  image.start();
  for (let round = 0; round < 2; round++) {
    image.enqueue(buffer);
    kernel.advanceTo(kernel.nowUs + 1e5);
    const { sequence } = image.dequeue();
    assert.equal(buffer.bytes[0], POISON);
    assert.equal(buffer.read()[0], sequence);
  }
});

Deno.test("a device sees only writes between the start and the end of a writing sync", () => {
  const { kernel } = openUnicam(), buffer = allocate(kernel, 100);
  const seen = () => [...importMemory(kernel, buffer.fd).bytes.subarray(0, 2)];
  buffer.bytes[1] = 9;
  call(kernel, buffer.fd, IOCTL.DMA_BUF_SYNC, { flags: 6 });
  assert.deepEqual(seen(), [0, 0]);
  buffer.write([7]);
  assert.deepEqual(seen(), [7, 0]);
  assert.throws(() => call(kernel, buffer.fd, IOCTL.DMA_BUF_SYNC, { flags: 4 }), /EINVAL/);
});

Deno.test("the heap's memory is limited, and is free only when closed and unmapped", () => {
  const { kernel, image } = openUnicam({ heap: "linux,cma", heapMb: 3 });
  assert.equal(kernel.open("/dev/dma_heap/vidbuf_cached"), "ENOENT");
  const take = (heap = "linux,cma") => allocate(kernel, image.format.sizeBytes, heap);
  const first = take();
  kernel.close(first.fd);
  assert.throws(take, /ENOMEM/);
  kernel.unmap(first.bytes);
  assert.throws(() => image.enqueue(take("system")), /EFAULT/, "a Pi 4 needs contiguous memory");
  assert.throws(() => image.enqueue(allocate(kernel, 4096, "linux,cma")), /EINVAL/);
});

Deno.test("an exported buffer is the mapped one, and needs no sync", () => {
  const { kernel, image } = openUnicam({ heap: "none" });
  image.call(IOCTL.REQBUFS, { count: 3, memory: MEMORY.MMAP });
  const { fd } = image.call(IOCTL.EXPBUF, { index: 1 });
  assert.equal(kernel.map(fd, 0, 4, true), "EACCES");
  kernel.map(image.fd, image.call(VIDIOC.QUERYBUF, { index: 1 }).mapOffset, 4, true)[0] = 5;
  assert.equal(kernel.map(fd, 0, 4)[0], 5);
});

Deno.test("polls that are under way together each end at their own time", async () => {
  const { kernel } = openUnicam(), startUs = kernel.nowUs;
  const endsOf = async (periodMs, count) => {
    const ends = [];
    while (ends.length < count) {
      await kernel.poll([], periodMs);
      ends.push((kernel.nowUs - startUs) / 1000);
    }
    return ends;
  };
  assert.deepEqual(await Promise.all([endsOf(100, 2), endsOf(30, 4)]), [[100, 200], [
    30,
    60,
    90,
    120,
  ]]);
});

Deno.test("a sleeping poll wakes for a job that another task queues", async () => {
  const kernel = quietBoard({ board: "pi4", speed: 1, blank: true, fresh: true });
  const [input, main] = kernel.isps[0].nodes.slice(0, 2)
    .map((node) => new Port(kernel, node, { width: 64, height: 64 }).start());
  const startUs = kernel.nowUs,
    polled = kernel.poll([{ fd: input.fd, events: POLL.OUT }], 3_600_000);
  await new Promise((resolve) => setTimeout(resolve, 5));
  for (const port of [main, input]) port.enqueue(port.buffer());
  assert.deepEqual(await polled, [POLL.OUT]);
  assert.ok(kernel.nowUs - startUs < 1000);
});

Deno.test({
  name: "the log of costs counts the models' time, syncs and maps",
  sanitizeResources: false,
  async fn() {
    using scratch = scratchFolder();
    const { kernel, image } = openUnicam({ costs: scratch.path("costs"), sim: "" });
    image.start().enqueue(image.buffer()).read();
    await kernel.poll([], 100);
    const last = JSON.parse(Deno.readTextFileSync(scratch.path("costs")).trim().split("\n").at(-1));
    assert.deepEqual([last.syncs, last.maps, last.mappedBytes], [1, 1, image.format.sizeBytes]);
    assert.ok(last.modelCpuMs > 0 && last.modelCpuMs < last.processCpuMs);
  },
});
