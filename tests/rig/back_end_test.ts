// The Pi 5's ISP back end. camtool does not use it, and must not take its nodes for cameras.

import assert from "node:assert/strict";
import { Device } from "../../ffi/device.ts";
import { LIBC } from "../../ffi/libc.ts";
import { addressOf } from "../../ffi/struct.ts";
import { PLANE, VIDIOC } from "../../ffi/v4l2.ts";
import { fourcc, V4L2 } from "../../ffi/v4l2_constants.ts";
import { scratchFolder, testNeeding } from "../support/needs.ts";
import { RIG_NEEDS, startRig } from "./rig.ts";

const BUFFER_TYPES = { input: 10, output0: V4L2.BUF_TYPE_VIDEO_CAPTURE_MPLANE, config: 14 };
/** Places in `struct pisp_be_tiles_config`. */
const CONFIG_OFFSETS = { bayerEnables: 112, rgbEnables: 116, tileCount: 16716 };
/** The Bayer input and the demosaic, into output 0. */
const JOB = { tileCount: 1, bayerEnables: 0x400001, rgbEnables: 0x40000 };

function findNodes(system) {
  const folder = "/sys/class/video4linux";
  const nameOf = (node) => system.readText(`${folder}/${node}/name`).trim();
  const nodes = system.listFolder(folder).filter((node) => nameOf(node).startsWith("pispbe-"));
  return Object.fromEntries(nodes.map((node) => [nameOf(node), `/dev/${node}`]));
}

/** Starts a node with one buffer. Picture nodes, which take a `format`, are multi-planar. */
function startNode(system, name, format) {
  const device = new Device(system, findNodes(system)[`pispbe-${name}`]);
  const type = BUFFER_TYPES[name];
  const plane = PLANE.allocate(1);
  const buffer = { type, memory: V4L2.MEMORY_MMAP };
  if (format) {
    const picture = { width: 640, height: 480, pixelFormat: fourcc(format), planeCount: 1 };
    device.call(VIDIOC.S_FMT_PLANAR, { type, ...picture });
    Object.assign(buffer, { planes: addressOf(plane), length: 1 });
  }
  device.call(VIDIOC.REQBUFS, { ...buffer, count: 1 });
  const described = device.call(VIDIOC.QUERYBUF, buffer);
  const { mapOffset, length } = format ? PLANE.read(plane) : described;
  const memory = device.map(mapOffset, length);
  device.call(VIDIOC.STREAMON, { type });
  return {
    fd: device.fd,
    memory,
    queue() {
      PLANE.write(plane, { bytesUsed: length });
      device.call(VIDIOC.QBUF, { ...buffer, bytesUsed: length });
    },
    dequeue: () => device.call(VIDIOC.DQBUF, buffer),
  };
}

testNeeding(RIG_NEEDS, "pisp_be probes, is no camera, and completes a job", async () => {
  using scratch = scratchFolder();
  await using rig = await startRig();
  await rig.plugIn({ hasBackEnd: true });
  assert.equal(Object.keys(findNodes(rig.system)).length, 8);
  const { stdout, stderr } = await rig.camtool(scratch.folder, "list --json");
  assert.deepEqual([JSON.parse(stdout).map(({ model }) => model), stderr], [["imx219"], ""]);

  const input = startNode(rig.system, "input", "RG16");
  const output = startNode(rig.system, "output0", "RGB3");
  const config = startNode(rig.system, "config");
  assert.throws(config.queue, /EIO/, "the driver refuses a job with no input");
  const fields = new DataView(config.memory.buffer);
  for (const name in JOB) fields.setUint32(CONFIG_OFFSETS[name], JOB[name], true);
  input.memory.set([1, 2, 3, 4]);
  for (const node of [config, input, output]) node.queue();
  assert.deepEqual(await rig.system.poll([{ fd: output.fd, events: LIBC.POLLIN }], 1000), [
    LIBC.POLLIN,
  ]);
  for (const node of [config, input, output]) {
    assert.equal(node.dequeue().flags & V4L2.BUF_FLAG_ERROR, 0);
  }
  assert.deepEqual([...output.memory.subarray(0, 4)], [1, 2, 3, 4]);
  assert.deepEqual((await rig.finishRun()).backEndJobs, [{ kind: "job", ...JOB }]);
});
