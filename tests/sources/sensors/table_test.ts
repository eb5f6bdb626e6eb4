import assert from "node:assert/strict";
import { join } from "node:path";
import { traitsOfMode } from "../../../sources/sensors/description.ts";
import { gainModelOf } from "../../../sources/sensors/gain.ts";
import { knownSensor, SENSORS } from "../../../sources/sensors/table.ts";
import { REFERENCE, testNeeding } from "../../support/needs.ts";

/** Those that the reference data has. A sensor that is added later need not be among them. */
const FROM_LIBCAMERA = [
  ...["imx219", "imx283", "imx290", "imx296", "imx327", "imx415", "imx462", "imx477", "imx500"],
  ...["imx519", "imx708", "ov5647", "ov64a40", "ov7251", "ov9281", "vd55g1", "vd56g3"],
];

Deno.test("gain codes convert as each sensor's formula says", () => {
  const codesOfFour = {
    ...{ ov5647: 64, ov7251: 64, ov9281: 64, ov64a40: 512, imx219: 192, imx283: 1536, imx296: 120 },
    ...{ imx477: 768, imx500: 768, imx519: 768, imx708: 768, vd55g1: 24, vd56g3: 24 },
    ...{ imx290: 40, imx327: 40, imx415: 40, imx462: 40 },
  };
  assert.deepEqual(Object.keys(codesOfFour).sort(), Object.keys(SENSORS).sort());
  for (const [name, code] of Object.entries(codesOfFour)) {
    const gain = gainModelOf(SENSORS[name].gain);
    assert.equal(Math.floor(gain.toCode(4)), code, name);
    assert.ok(Math.abs(gain.toGain(gain.toCode(4)) - 4) < 1e-9, name);
  }
});

Deno.test("a sensor is known by any name that holds its own", () => {
  assert.equal(knownSensor("imx708_wide_noir"), SENSORS.imx708);
  assert.equal(knownSensor("ov5640"), undefined);
});

Deno.test("a mode's traits follow its binning and HDR", () => {
  const traits = (name, binning, hdr = false) =>
    Object.values(traitsOfMode(SENSORS[name], { binning, hdr })).slice(0, 3);
  assert.deepEqual(traits("imx708", 1), [1, 8, 1]);
  assert.deepEqual(traits("imx708", 2), [2, 4, 2]);
  assert.deepEqual(traits("imx708", 2, true), [2, 128, 32]);
  assert.deepEqual([1, 2, 4].map((binning) => traits("ov64a40", binning)[0]), [1, 2, 4]);
});

Deno.test("a rule applies only to the modes that meet all of its conditions", () => {
  const modes = [{ width: 640, bitDepth: 8, linePixels: 900, delays: { gain: 3 } }];
  const traits = (width, bitDepth) =>
    traitsOfMode({ ...SENSORS.imx219, modes }, { width, height: 480, bitDepth, binning: 2 });
  assert.equal(traits(640, 8).linePixels, 900);
  assert.deepEqual(traits(640, 8).delays, { exposure: 2, gain: 3, vblank: 2, hblank: 2 });
  assert.deepEqual([traits(640, 10).linePixels, traits(800, 8).delays.gain], [undefined, 1]);
});

Deno.test("imx296's gain acts a frame sooner under the driver that has no flips", () => {
  const delays = [true, false].map((hasFlips) => knownSensor("imx296", { hasFlips }).delays.gain);
  assert.deepEqual(delays, [2, 1]);
});

testNeeding(["reference"], "black levels equal those of libcamera's tuning files", () => {
  const withoutTuning = ["imx327", "ov7251"];
  for (const name of FROM_LIBCAMERA) {
    const { blackLevel } = SENSORS[name];
    if (withoutTuning.includes(name)) continue;
    const file = name === "ov9281" ? "ov9281_mono" : name;
    const tuning = Deno.readTextFileSync(join(REFERENCE, `tunings/pisp/${file}.json`));
    assert.equal(blackLevel, Number(tuning.match(/"black_level": *(\d+)/)[1]), name);
  }
});

testNeeding(
  ["reference"],
  "margins, delays and spoiled frames equal those read from libcamera",
  () => {
    const rows = Deno.readTextFileSync(join(REFERENCE, "../facts/sensors.md")).split("\n## ")[1]
      .split("\n").filter((line) => /^\| (imx|ov|vd)/.test(line)).map((line) => line.split("|"));
    const numbers = (cell, count) => cell.match(/\d+/g).slice(0, count).map(Number);
    const names = rows.flatMap(([, names, , , margin, delays, hidden, mistrusted, , , embedded]) =>
      names.match(/\w+/g).map((name) => {
        const sensor = SENSORS[name];
        assert.equal(sensor.marginLines, Number(margin), name);
        assert.deepEqual(
          Object.values(sensor.delays),
          name === "imx327" ? [2, 1, 2, 2] : numbers(delays, 4),
          name,
        );
        assert.deepEqual(Object.values(sensor.hiddenFrames), numbers(hidden, 2), name);
        assert.deepEqual(Object.values(sensor.mistrustedFrames), numbers(mistrusted, 2), name);
        assert.equal(sensor.embeddedData !== "none", embedded.includes("yes"), name);
        return name;
      })
    );
    assert.deepEqual(names.sort(), FROM_LIBCAMERA);
  },
);
