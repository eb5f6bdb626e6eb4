import assert from "node:assert/strict";
import { join } from "node:path";
import { modelOf } from "../../../sources/v4l2/graph_camera.ts";
import { sizesWithin } from "../../../sources/v4l2/frame_sizes.ts";
import { listCameras, selectCamera } from "../../../sources/v4l2/scan.ts";
import { BOARDS, makeBoard } from "../../models/boards.ts";
import { REFERENCE, testNeeding } from "../../support/needs.ts";
import { assertTruthful, openRig } from "./model_camera.ts";

function list(kernel) {
  const notices = [];
  const cameras = listCameras(kernel, undefined, {
    sensorHdr: false,
    onNotice: (text) => notices.push(text),
  });
  return { cameras, notices };
}

Deno.test("only cameras are listed, raw sensors first, and each receiver is recognised", () => {
  const names = Object.keys(BOARDS).map((board) => {
    const kernel = makeBoard({ board, sensors: "imx219", webcam: true });
    const { cameras, notices } = list(kernel);
    assert.deepEqual(cameras.map(({ info }) => info.model), ["imx219", "USB Camera"]);
    assert.deepEqual([notices, kernel.openCount], [[], 0]);
    assert.match(
      JSON.stringify(cameras[0].details),
      /imx219 \d+-0010:0 -> .*SGRBG10_1X10|SGRBG10_1X10.*imx219/,
    );
    assert.ok(cameras[0].controls.some(({ name, max }) => name === "ANALOGUE_GAIN" && max === 232));
    return cameras[0].details.receiver;
  });
  assert.equal(new Set(names).size, names.length);
  assert.ok(!names.includes("generic"));
});

Deno.test("a sensor behind an unknown receiver is found through the graph", async () => {
  const kernel = makeBoard({ board: "pi5-mainline", sensors: "imx477" });
  kernel.receivers[0].media.info.driver = "other";
  assert.equal(list(kernel).cameras[0].details.receiver, "generic");
  using rig = await openRig({ kernel });
  assertTruthful((await rig.stream(1)).frames[0]);
});

Deno.test("modes too large for rkisp1 are left out, and the rest are unpacked", () => {
  const [{ info }] = list(makeBoard({ board: "rk3399", sensors: "imx477" })).cameras;
  const modes = info.modes.map(({ format, width, height }) => `${format}:${width}x${height}`);
  assert.deepEqual(modes, ["SRGGB10:1332x990", "SRGGB12:2028x1080", "SRGGB12:2028x1520"]);
});

testNeeding(["reference"], "listings equal those that users of rpicam-apps posted", () => {
  const path = join(REFERENCE, "../facts/topologies/list-cameras.json");
  // The one with a note on its link rate came from a driver under development.
  const posted = JSON.parse(Deno.readTextFileSync(path)).cameras.filter((c) =>
    !/750 MHz/.test(c.note)
  );
  assert.equal(posted.length, 3);
  for (const { sensor, id, modes } of posted) {
    for (const board of ["pi4", "pi4-legacy", "pi4-mainline", "pi5", "pi5-mainline"]) {
      // The mainline driver of imx296 has a second mode.
      if (sensor === "imx296" && board.endsWith("mainline")) continue;
      const [{ info }] = list(makeBoard({ board, sensors: sensor })).cameras;
      assert.equal(info.model, sensor);
      if (board === "pi4") assert.equal(info.id, id.replace("i2c@0", "i2c@1"));
      assert.deepEqual(
        info.modes.map(({ format, width, height, maxFps, crop: { x, y, ...size } }) => {
          const max_fps = Number(maxFps.toFixed(2));
          return { format, width, height, max_fps, crop: { left: x, top: y, ...size } };
        }),
        modes,
      );
    }
  }
});

Deno.test("listing leaves an idle camera as it was", () => {
  for (const board of ["pi4-legacy", "pi5"]) {
    const kernel = makeBoard({ board, sensors: "imx708" });
    const [{ sensor, media }] = kernel.receivers;
    const names = ["WIDE_DYNAMIC_RANGE", "HFLIP", "VFLIP", "VBLANK", "HBLANK", "EXPOSURE"];
    const state = () => [
      sensor.mode,
      names.map((n) => sensor.controls.get(n)),
      media.links.map((l) => l.flags),
    ];
    const before = state();
    assert.equal(list(kernel).cameras[0].info.modes.length, 3);
    assert.deepEqual(state(), before);
  }
});

Deno.test("a camera in use is listed but not disturbed, with or without the lock", async () => {
  for (const isLocked of [true, false]) {
    using rig = await openRig({ board: "pi4", sensors: "imx477" });
    for (const handle of rig.receiver.media.handles) handle.holdsLock = isLocked;
    let listing, second;
    const onFrame = ({ sequence }) => {
      if (sequence !== 1) return;
      listing = list(rig.kernel);
      second = openRig({ kernel: rig.kernel }).catch((error) => error);
    };
    const { frames } = await rig.stream(5, { onFrame });
    frames.forEach(assertTruthful);
    assert.match(listing.notices.join(), /imx477 is in use/);
    assert.deepEqual(listing.cameras[0].info.modes.map((m) => [m.format, m.maxFps?.toFixed(2)]), [
      ["SRGGB10_CSI2P", "120.05"],
      ...Array(3).fill(["SRGGB12_CSI2P", undefined]),
    ]);
    const { kind, message } = await second;
    assert.equal(kind, "unavailable");
    assert.match(message, /imx477 is busy/);
  }
});

Deno.test("a camera is chosen by index, name, path or id", () => {
  const kernel = makeBoard({ sensors: "imx708_wide,imx219", webcam: true });
  const { cameras } = list(kernel);
  kernel.symlinks.set("/dev/v4l/by-id/usb-camera", cameras[2].devicePaths.at(-1));
  const choose = (selector) => selectCamera(kernel, selector, () => {}).model;
  assert.deepEqual(
    [undefined, "0", "imx708", "IMX708_wide"].map(choose),
    Array(4).fill("imx708_wide"),
  );
  const selectors = ["1", cameras[1].info.id, ...cameras[1].devicePaths];
  assert.deepEqual(selectors.map(choose), selectors.map(() => "imx219"));
  assert.deepEqual(["/dev/v4l/by-id/usb-camera", "/dev/media0"].map(choose), [
    "USB Camera",
    "USB Camera",
  ]);
  for (const selector of ["3", "imx477", "/dev/video2", ""]) {
    assert.throws(() => choose(selector), { kind: "unavailable", message: /0 \(imx708_wide\), 1/ });
  }
});

Deno.test("no camera suggests the simulator, and a forbidden one the video group", () => {
  const choose = (kernel) => () => selectCamera(kernel, undefined, () => {});
  assert.throws(choose(makeBoard({})), { kind: "unavailable", message: /--camera sim/ });
  const kernel = makeBoard({ sensors: "imx219", forbidden: true });
  assert.throws(choose(kernel), { kind: "unavailable", message: /video group/ });
  const { cameras, notices } = list(kernel);
  assert.deepEqual([cameras.length, notices.length], [0, 1]);
  assert.match(notices[0], /video group/);
});

Deno.test("a model's name drops the bus address and Rockchip's prefix", () => {
  const names = ["imx219 10-0010", "imx708_wide_noir", "m00_b_imx415 3-001a", "Sensor A"];
  assert.deepEqual(names.map(modelOf), ["imx219", "imx708_wide_noir", "imx415", "Sensor A"]);
});

Deno.test("a range of sizes is listed as the common ones that it holds, and its largest", () => {
  const sizes = (maxWidth, maxHeight, stepHeight) =>
    sizesWithin({ minWidth: 32, maxWidth, minHeight: 32, maxHeight, stepHeight })
      .map(({ width, height }) => `${width}x${height}`).join(" ");
  assert.equal(sizes(1280, 720, 1), "320x240 640x360 640x480 1280x720");
  assert.equal(sizes(1024, 768, 16), "320x240 640x480 1024x768");
  assert.equal(sizes(16384, 16384, 32), "640x480");
});
