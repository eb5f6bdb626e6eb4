// The models are worth something only if they refuse and stall where the real drivers do.

import assert from "node:assert/strict";
import { join } from "node:path";
import { BufferQueue } from "../../sources/v4l2/buffer_queue.ts";
import { writeControls } from "../../sources/v4l2/controls.ts";
import { setPadFormat } from "../../sources/v4l2/subdevice.ts";
import { VideoNode } from "../../sources/v4l2/video_node.ts";
import { Device } from "../../ffi/device.ts";
import { MEDIA, MEDIA_IOC } from "../../ffi/media.ts";
import { VIDIOC } from "../../ffi/v4l2.ts";
import { BUS_CODE, CID, fourcc, V4L2 } from "../../ffi/v4l2_constants.ts";
import { REFERENCE, testNeeding } from "../support/needs.ts";
import { makeBoard } from "./boards.ts";
import { SENSOR_DATA_CODE } from "./media.ts";

/** Plain system calls on a board, by entity name. By default the sensor is in its smallest mode. */
function byHand(board, sensors, options = { fresh: true }, size = { width: 0, height: 0 }) {
  const kernel = makeBoard({ board, sensors, ...options });
  const [{ media, sensor, module }] = kernel.receivers;
  const open = (name) => new VideoNode(kernel, media.entity(name).path);
  const format = sensor.setFormat(undefined, 0, size, true);
  return {
    ...{ kernel, sensor, module, format, open },
    setPad: (name, pad, padFormat = format) => setPadFormat(open(name), pad, padFormat),
    link(source, sourcePad, sink, flags = MEDIA.LNK_FL_ENABLED) {
      const [sourceEntity, sinkEntity] = [source, sink].map((name) => media.entity(name).id);
      new Device(kernel, media.path).call(MEDIA_IOC.SETUP_LINK, {
        sourceEntity,
        sourcePad,
        sinkEntity,
        flags,
      });
    },
    queue(name, pixelFormat, size = format) {
      const node = open(name);
      if (pixelFormat) node.setFormat(fourcc(pixelFormat), size);
      return new BufferQueue(node, 4);
    },
    delivers(queue) {
      kernel.advanceTo(kernel.nowUs + 1e6);
      return queue.dequeue() !== undefined;
    },
  };
}

/** Starts a queue, and frees its buffers if that fails. */
function startError(queue) {
  try {
    queue.start();
  } catch (error) {
    queue[Symbol.dispose]();
    return error.code;
  }
}

Deno.test("Unicam refuses a format that differs from the sensor's", () => {
  const hand = byHand("pi4", "imx708");
  assert.equal(startError(hand.queue("unicam-image", "pBAA")), "EINVAL");
  assert.equal(
    startError(hand.queue("unicam-image", "pRAA", { width: 640, height: 480 })),
    "EINVAL",
  );
  hand.queue("unicam-embedded").start();
  assert.equal(startError(hand.queue("unicam-image", "pRAA")), "EINVAL");
});

Deno.test("Unicam stays silent while its embedded node is open and idle", () => {
  const hand = byHand("pi4", "imx219");
  const image = hand.queue("unicam-image", "pRAA");
  {
    using _idle = hand.open("unicam-embedded");
    image.start();
    assert.equal(hand.delivers(image), false);
    image.stop();
  }
  image.start();
  assert.equal(hand.delivers(image), true);
});

Deno.test("Unicam's video-node mode has read-only subdevices", () => {
  const hand = byHand("pi4-legacy", "imx219");
  assert.throws(() => hand.setPad(hand.sensor.name, 0), { code: "EPERM" });
});

Deno.test("mainline Unicam needs its bridge set, and lists unpacked formats that it refuses", () => {
  const hand = byHand("pi4-mainline", "imx708");
  assert.equal(startError(hand.queue("unicam-image", "pRAA")), "EPIPE");
  hand.setPad("unicam", 0);
  assert.ok(hand.open("unicam-image").fourccs().includes(fourcc("RG10")));
  assert.equal(startError(hand.queue("unicam-image", "RG10")), "EPIPE");
  assert.equal(startError(hand.queue("unicam-image", "pRAA")), undefined);
});

Deno.test("rp1-cfe refuses a disabled link, pads that disagree and a node that does", () => {
  const hand = byHand("pi5", "imx708");
  const start = (pixelFormat = "pRAA") => startError(hand.queue("rp1-cfe-csi2_ch0", pixelFormat));
  assert.equal(start(), "EINVAL");
  hand.link("csi2", 4, "rp1-cfe-csi2_ch0");
  assert.equal(start(), "EPIPE");
  hand.setPad("csi2", 0);
  assert.equal(start(), "EPIPE");
  hand.setPad("csi2", 1, { code: SENSOR_DATA_CODE, width: 28800, height: 1 });
  assert.equal(start("RG10"), undefined, "an unpacked format is replaced by the default");
  assert.throws(() => hand.link("csi2", 5, "rp1-cfe-embedded"), { code: "EBUSY" });
  assert.throws(() => hand.link("imx708", 0, "csi2", 0), { code: "EINVAL" });
});

Deno.test("rp1-cfe stalls on a linked node that is idle, or out of buffers", () => {
  const hand = byHand("pi5", "imx219");
  hand.link("csi2", 4, "rp1-cfe-csi2_ch0");
  hand.link("csi2", 5, "rp1-cfe-embedded");
  assert.equal(startError(hand.queue("rp1-cfe-csi2_ch0", "RG16")), "EINVAL");
  const image = hand.queue("rp1-cfe-csi2_ch0", "pRAA");
  image.start();
  assert.equal(hand.delivers(image), false);
  hand.queue("rp1-cfe-embedded").start();
  hand.kernel.advanceTo(hand.kernel.nowUs + 1e6);
  for (let count = 0; count < 4; count++) image.requeue(image.dequeue().index);
  assert.equal(hand.delivers(image), false);
});

Deno.test("rp1-cfe does not stream with the links that libcamera leaves on", () => {
  const hand = byHand("pi5-mainline", "imx296", {});
  hand.link("csi2", 1, "rp1-cfe-csi2-ch0");
  hand.setPad("csi2", 0);
  assert.equal(startError(hand.queue("rp1-cfe-csi2-ch0", "pRAA")), "EPIPE");
  hand.link("csi2", 1, "pisp-fe", 0);
  const image = hand.queue("rp1-cfe-csi2-ch0", "pRAA");
  image.start();
  assert.equal(hand.delivers(image), false);
});

Deno.test("Raspberry Pi's rp1-cfe crashes when a sensor fails to start, and mainline's does not", () => {
  for (
    const [board, pad, name] of [["pi5", 4, "rp1-cfe-csi2_ch0"], [
      "pi5-mainline",
      1,
      "rp1-cfe-csi2-ch0",
    ]]
  ) {
    const hand = byHand(board, "imx296");
    hand.link("csi2", pad, name);
    hand.setPad("csi2", 0);
    hand.sensor.failingTransfers = Infinity;
    const start = () => hand.queue(name, "pRAA").start();
    assert.throws(start, board === "pi5" ? /The kernel crashed/ : { code: "EREMOTEIO" });
    assert.equal(hand.kernel.hasCrashed, board === "pi5");
  }
});

Deno.test("rkisp1 keeps its crops, and announces frames on its subdevice alone", () => {
  const hand = byHand("rk3399", "imx296", { fresh: true }, { width: 1456, height: 1088 });
  for (const name of ["rkisp1_csi", "rkisp1_isp"]) hand.setPad(name, 0);
  assert.equal(hand.setPad("rkisp1_isp", 2).width, 800);
  assert.equal(startError(hand.queue("rkisp1_mainpath", "RG10")), "EPIPE");
  const subscribe = (name) =>
    hand.open(name).call(VIDIOC.SUBSCRIBE_EVENT, { type: V4L2.EVENT_FRAME_SYNC });
  subscribe("rkisp1_isp");
  assert.throws(() => subscribe("rkisp1_mainpath"), { code: "ENOTTY" });
});

Deno.test("a streaming node keeps two events, its owner, and the sensor's flips", () => {
  const hand = byHand("pi4", "imx296");
  const image = hand.queue("unicam-image", "pRAA");
  image.node.call(VIDIOC.SUBSCRIBE_EVENT, { type: V4L2.EVENT_FRAME_SYNC });
  image.start();
  hand.delivers(image);
  const last = hand.module.truths.at(-1).index;
  const next = () => image.node.attempt(VIDIOC.DQEVENT, {}, ["ENOENT"])?.frameSequence;
  assert.deepEqual([next(), next(), next()], [last - 1, last, undefined]);
  assert.throws(() => hand.queue("unicam-image"), { code: "EBUSY" });
  const write = (id) => () => writeControls(hand.open(hand.sensor.name), [[id, 1]]);
  assert.throws(write(CID.HFLIP), { code: "EBUSY" });
  assert.throws(write(CID.HBLANK), { code: "EACCES" });
});

Deno.test("an exposure written along with its blanking is cut to the old limit", () => {
  const hand = byHand("pi4", "imx219");
  const controls = hand.open(hand.sensor.name);
  const [, kept] = writeControls(controls, [[CID.VBLANK, 5000], [CID.EXPOSURE, 4000]]);
  assert.equal(kept, 480 + 32 - 4);
});

Deno.test("imx296's exposure moves with its blanking, after the delay", () => {
  const { sensor } = byHand("pi4", "imx296");
  sensor.start();
  sensor.controls.set("VBLANK", 130);
  sensor.controls.set("EXPOSURE", sensor.controls.get("EXPOSURE"));
  const lines = (frame) => Math.round((sensor.truthOf(frame).exposureUs - 14.26) / (1760 / 118.8));
  assert.deepEqual([1, 2].map(lines), [1000, 1100]);
});

const POSTED_GRAPHS = [
  ["pi4-unicam-imx219", "pi4", "imx219", { fresh: true }],
  ["pi4-unicam-ov5647", "pi4", "ov5647", { fresh: true }],
  ["pi5-cfe-front-end-nodes", "pi5", "imx219", { fresh: true }],
  ["pi5-cfe-imx296", "pi5", "imx296", { fresh: true }],
  ["pi5-cfe-imx219", "pi5", "imx219", {}],
];

testNeeding(["reference"], "the models' graphs hold all that real Pis' graphs show", () => {
  const plain = (name) => name.replace(/ \d+-/, " ");
  const flagNames = (flags) =>
    ["ENABLED", "IMMUTABLE"].filter((name) => flags & MEDIA[`LNK_FL_${name}`]);
  for (const [file, board, sensors, options] of POSTED_GRAPHS) {
    const path = join(REFERENCE, `../facts/topologies/${file}.json`);
    const posted = JSON.parse(Deno.readTextFileSync(path));
    const [{ media, sensor }] = makeBoard({ board, sensors, ...options }).receivers;
    assert.equal(media.info.driver, posted.device.driver);
    assert.equal(media.info.busInfo, posted.device.bus_info ?? media.info.busInfo);
    const links = media.links.map((link) =>
      String([
        plain(link.source.name),
        link.sourcePad,
        link.sink.name,
        link.sinkPad,
        flagNames(link.flags),
      ])
    );
    for (const { source, sink, flags } of posted.links) {
      assert.ok(
        links.includes(String([plain(source[0]), source[1], sink, flags])),
        `${file}: ${source}`,
      );
    }
    if (posted.complete) assert.equal(links.length, posted.links.length);
    for (const { name, pads, pad_count, link_count } of posted.entities) {
      const entity = media.entities.find((one) => plain(one.name) === plain(name));
      assert.equal(entity.pads.length, pad_count ?? pads.length);
      const ownLinks = media.links.filter((link) => link.source === entity || link.sink === entity);
      assert.equal(ownLinks.length, link_count ?? ownLinks.length);
      for (const { index, direction, format, crop_bounds: bounds } of pads) {
        assert.equal(entity.pads[index], direction === "sink" ? "i" : "o");
        if (bounds) assert.deepEqual(Object.values(entity.data.active), Object.values(bounds));
        if (!format) continue;
        const wanted = {
          code: BUS_CODE[format.code] ?? SENSOR_DATA_CODE,
          width: format.width,
          height: format.height,
        };
        if (entity === sensor) sensor.setFormat(undefined, index, wanted, true);
        assert.deepEqual(
          entity.formatOf(index),
          { ...wanted, field: V4L2.FIELD_NONE },
          `${file}: ${name}:${index}`,
        );
      }
    }
  }
});
