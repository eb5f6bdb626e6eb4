import assert from "node:assert/strict";
import { SUBDEV } from "../../../ffi/subdev.ts";
import { testNeeding } from "../../support/needs.ts";
import { call, Port, quietBoard } from "../by_hand.ts";
import { ENABLED } from "../media.ts";
import { CONFIG_BYTES } from "./front_end.ts";
import { PispFrame, shortsOf, viewOf } from "./raw_memory.ts";
import { readCase } from "./reference_cases.ts";

const test = (name, body) => testNeeding(["reference"], name, body);
const SIZE = { width: 640, height: 480 };

/** libpisp's first config for imx219's smallest mode, compressed, in the order GRBG. */
const firstConfig = () => readCase("front-end/imx219-640").bytes.slice(0, CONFIG_BYTES);

function uncompressed(config) {
  const view = viewOf(config);
  view.setUint32(36, view.getUint32(36, true) & ~0x40000, true);
  view.setUint32(556, 3, true);
  view.setUint32(560, 1280, true);
  return config;
}

function openFrontEnd(name, options = {}) {
  const kernel = quietBoard({ board: "pi5", sensors: "imx219", sim: "", fresh: true, ...options });
  const [cfe] = kernel.receivers, { csi2, frontEnd, sensor } = cfe;
  sensor.controls.set("HFLIP", 1);
  const format = sensor.setFormat(undefined, 0, { ...SIZE, code: 0x300f }, true);
  sensor.controls.set("EXPOSURE", 400);
  const wide = { ...format, code: 0x301f };
  for (
    const [entity, pad, value] of [[csi2, 0, format], [csi2, csi2.routes[0], wide], [
      frontEnd,
      0,
      wide,
    ], [frontEnd, 2, wide]]
  ) {
    call(kernel, kernel.open(entity.path), SUBDEV.S_FMT, { which: 1, pad, ...value });
  }
  for (const link of cfe.media.links) {
    const isIn = link.sink === frontEnd &&
      (link.sinkPad === 1 || link.sourcePad === csi2.routes[0]);
    if (isIn || (link.source === frontEnd && link.sourcePad !== 3)) link.flags = ENABLED;
  }
  const image = new Port(kernel, cfe.outputs[0], { ...SIZE, name });
  const [statistics, configs] = [cfe.statistics, cfe.config].map((node) => new Port(kernel, node));
  const ports = [image, statistics, configs];
  return {
    ...{ kernel, sensor, configs, ports },
    /** Undefined if no frame comes. */
    capture(config) {
      const [raw, figures] = [image, statistics].map((port) => port.enqueue(port.buffer()));
      configs.enqueue(configs.buffer(config));
      for (const port of ports) port.start();
      kernel.advanceTo(kernel.nowUs + 1e5);
      const [frame, ...others] = ports.map((port) => port.dequeue());
      if (!frame) return undefined;
      assert.ok(others.every(({ sequence }) => sequence === frame.sequence));
      const memory = new PispFrame(raw.read(), name === "PC1G" ? 2048 : undefined);
      const pixels = new Uint16Array(640 * 480);
      memory.read(0, pixels.length, pixels, 0);
      return { pixels, figures: viewOf(figures.read()), sequence: frame.sequence };
    },
  };
}

/** The means of red, green and blue in a rectangle of cells. */
function meansOf(pixels, left, top, width, height) {
  const sums = [0, 0, 0];
  for (let cell = 0; cell < width * height; cell++) {
    const at = 2 * (top + Math.floor(cell / width)) * 640 + 2 * (left + cell % width);
    [pixels[at + 1], (pixels[at] + pixels[at + 641]) / 2, pixels[at + 640]]
      .forEach((level, colour) => sums[colour] += level / width / height);
  }
  return sums;
}

const assertNear = (found, wanted, most) =>
  assert.ok(Math.abs(found - wanted) <= most, `${found}, not ${wanted}`);

for (const [board, name] of [["pi5", "PC1G"], ["pi5-mainline", "GR16"]]) {
  test(`the front end of a ${board} measures the ${name} frame that it writes`, () => {
    const config = name === "PC1G" ? firstConfig() : uncompressed(firstConfig());
    const { pixels, figures } = openFrontEnd(name, { board }).capture(config);
    const word = (at) => figures.getUint32(at, true), zone = 16 * (32 * 12 + 9);
    assert.equal(word(zone + 12), 80);
    meansOf(pixels, 90, 96, 10, 8).forEach((mean, colour) => {
      assert.ok(mean > 4400);
      assertNear(word(zone + 4 * colour) / 80, mean - 4096, 12);
    });
    const [r, g, b] = meansOf(pixels, 0, 0, 320, 240).map((mean) => mean - 4096);
    assert.equal(word(22600), 320 * 240);
    const luma = Number(figures.getBigUint64(22592, true)) / word(22600);
    assertNear(luma, 0.299 * 1.9 * r + 0.587 * g + 0.114 * 1.6 * b, luma / 100);
    const weights = readCase("front-end/imx219-640").start.meteringWeights.reduce((a, b) => a + b);
    const counted = Array.from({ length: 1024 }, (_, bin) => word(18496 + 4 * bin));
    assert.equal(counted.reduce((a, b) => a + b), weights * 21 * 16);
    assert.ok(figures.getBigUint64(22656 + 8 * 27, true) >> 20n > 0n);
  });
}

test("only blocks flagged as dirty reach the front end, and frames without a config are lost", () => {
  const frontEnd = openFrontEnd("GR16");
  const greenOf = ({ pixels }) => meansOf(pixels, 0, 0, 320, 240)[1];
  const before = greenOf(frontEnd.capture(uncompressed(firstConfig())));
  const config = uncompressed(firstConfig());
  shortsOf(config)[108] += 1000;
  viewOf(config).setUint32(624, 0, true);
  const second = frontEnd.capture(config);
  assertNear(greenOf(second), before, 20);
  assert.ok(second.sequence > 1);
  viewOf(config).setUint32(624, 8, true);
  assertNear(greenOf(frontEnd.capture(config)), before + 1000, 20);
  shortsOf(config).set(Array.from({ length: 65 }, (_, knot) => 512 * knot), 38);
  for (const at of [36, 624]) config[at] |= 4;
  assertNear(greenOf(frontEnd.capture(config)), before / 2 + 1000, 20);
});

test("the driver refuses a bad config, and the front end sticks on one for another stream", () => {
  const frontEnd = openFrontEnd("PC1G");
  const changed = (at, value) => firstConfig().fill(value, at, at + 1);
  for (
    const config of [changed(44, 0), changed(38, 4), changed(555, 9), uncompressed(firstConfig())]
  ) {
    assert.throws(() => frontEnd.configs.enqueue(frontEnd.configs.buffer(config)), /EINVAL/);
  }
  assert.equal(frontEnd.capture(changed(48, 0)), undefined);
  assert.match(frontEnd.kernel.reports[0], /not the sensor's/);
});

test("the front end's faults, and a sensor that fails to start without a crash", () => {
  const capture = (options) => openFrontEnd("PC1G", options).capture(firstConfig());
  assert.throws(() => capture({ frontEndFaults: "refuse@0" }), /EINVAL/);
  assert.equal(capture({ frontEndFaults: "stall@0" }), undefined);
  assert.ok(capture({ ispFaults: "badstats@0" }).figures.getUint32(12, true) > 80);
  assert.ok(capture({ sim: undefined }).figures.getUint32(12, true) > 0);
  const frontEnd = openFrontEnd("PC1G");
  frontEnd.sensor.failingTransfers = Infinity;
  assert.throws(() => frontEnd.capture(firstConfig()), /EREMOTEIO/);
  assert.equal(frontEnd.kernel.hasCrashed, false);
});
