import assert from "node:assert/strict";
import { fourccOf } from "../../../sources/v4l2/pixel_formats.ts";
import { BOARDS, makeBoard } from "../../models/boards.ts";
import { CameraModule } from "../../models/camera_module.ts";
import { ENABLED, FIXED, Subdevice } from "../../models/media.ts";
import { assertTruthful, openRig } from "./model_camera.ts";

for (const board of Object.keys(BOARDS)) {
  Deno.test(`on ${board}, every mode streams, whatever state the camera was left in`, async () => {
    for (const sensors of ["ov5647", "imx219", "imx477", "imx708", "imx296"]) {
      const rig = await openRig({ board, sensors });
      for (const mode of rig.camera.info.modes) {
        const { format, mode: { crop } } = rig.configure({ mode });
        const { frames } = await rig.stream(1);
        assertTruthful(frames[0]);
        const { image, sensor } = rig.receiver;
        // Frames that pass through the front end must look as if they had not.
        const stored = rig.plan.frontEnd
          ? image.fit({ ...format, pixelFormat: fourccOf(format) })
          : image.format;
        assert.equal(format.order, sensor.order);
        for (const key of ["order", "bitDepth", "packing", "width", "height", "strideBytes"]) {
          assert.equal(format[key], stored[key]);
        }
        assert.deepEqual([format.width, format.bitDepth], [mode.width, mode.raw.bitDepth]);
        assert.deepEqual([crop, mode.crop], [sensor.mode.crop, sensor.mode.crop]);
      }
      const { controls } = rig.receiver.sensor;
      const leftovers = ["TEST_PATTERN", "AUTOGAIN", "WIDE_DYNAMIC_RANGE"].filter((name) =>
        controls.get(name)
      );
      assert.deepEqual([leftovers, controls.get("DIGITAL_GAIN") ?? 256], [[], 256]);
      rig[Symbol.dispose]();
      assert.equal(rig.kernel.openCount, 0);
    }
  });
}

Deno.test("flips allow for the mounting, and the Bayer order follows them", async () => {
  const orders = {
    imx219: ["BGGR", "GBRG", "GRBG", "RGGB"],
    ov5647: ["GBRG", "BGGR", "RGGB", "GRBG"],
  };
  for (const board of ["pi4", "pi4-legacy", "pi5", "rk3399"]) {
    for (const [sensors, wanted] of Object.entries(orders)) {
      using rig = await openRig({ board, sensors });
      for (const [index, order] of wanted.entries()) {
        const flips = { hflip: index % 2 === 1, vflip: index > 1 };
        const { format, mode, remainingFlips } = rig.configure(flips);
        assert.equal((await rig.stream(1)).frames.length, 1);
        assert.deepEqual([format.order, rig.receiver.sensor.order], [order, order]);
        assert.deepEqual({ hflip: mode.hflip, vflip: mode.vflip }, flips);
        assert.deepEqual(remainingFlips, { hflip: false, vflip: false });
      }
    }
  }
});

Deno.test("flips that a sensor lacks are left to the ISP", async () => {
  using rig = await openRig({ sensors: "imx296_mono" });
  const { format, mode, remainingFlips } = rig.configure({ hflip: true });
  assert.deepEqual([format.order, mode.isMono], ["MONO", true]);
  assert.deepEqual(remainingFlips, { hflip: false, vflip: true });
  assert.equal((await rig.stream(1)).frames.length, 1);
});

Deno.test("unpacked samples are given where the receiver can stream them", async () => {
  const packings = { "pi4": "none", "pi4-legacy": "none", "pi4-mainline": "csi2", "pi5": "csi2" };
  for (const [board, packing] of Object.entries(packings)) {
    using rig = await openRig({ board, sensors: "imx219" });
    const [mode] = rig.camera.info.modes;
    const { format } = rig.configure({ mode: { ...mode, raw: { ...mode.raw, packing: "none" } } });
    assert.equal(format.packing, packing);
    assert.equal((await rig.stream(1)).frames.length, 1);
  }
});

Deno.test("both connectors of a Pi 5 stream at once", async () => {
  using first = await openRig({ sensors: "imx708,imx296" });
  using second = await openRig({ kernel: first.kernel }, { selector: "1" });
  assert.deepEqual([first, second].map((rig) => rig.camera.info.model), ["imx708", "imx296"]);
  const results = await Promise.all([first.stream(5), second.stream(5)]);
  assert.deepEqual(results.map(({ frames }) => frames.length), [5, 5]);
});

Deno.test("behind a multiplexer, only the wanted sensor's input is enabled", async () => {
  const kernel = makeBoard({ board: "pi5-mainline", sensors: "imx296" });
  const [{ media, sensor, csi2 }] = kernel.receivers;
  const other = new CameraModule(kernel, "ov5647", 11, "/base/mux", {});
  other.addTo(media);
  const mux = media.add("v4l-subdev", new Subdevice("video-mux", "iio"));
  media.links = media.links.filter((link) => link.source !== sensor);
  media.link(other.sensor, 0, mux, 0, ENABLED);
  media.link(sensor, 0, mux, 1);
  media.link(mux, 2, csi2, 0, FIXED);
  using rig = await openRig({ kernel }, { selector: "imx296" });
  assertTruthful((await rig.stream(1)).frames[0]);
  assert.deepEqual([0, 1].map((pad) => media.linkInto(mux, pad)?.source), [undefined, sensor]);
});
