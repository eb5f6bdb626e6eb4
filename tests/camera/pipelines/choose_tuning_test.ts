import assert from "node:assert/strict";
import { tuningNameOf, withStoredControls } from "../../../camera/pipelines/choose_tuning.ts";

Deno.test("a mono sensor's tuning ends in _mono, once", () => {
  const name = (model, isMono) => tuningNameOf({ model }, { mode: { isMono } });
  assert.deepEqual(
    [name("imx296", false), name("imx296", true), name("imx296_mono", true)],
    ["imx296", "imx296_mono", "imx296_mono"],
  );
});

Deno.test("a file's own gains hold under the built-in tuning, until white balance is asked for", () => {
  const description = { asShot: { gains: { r: 4, g: 2, b: 3 } } };
  const stored = { description, recorded: { controls: { Contrast: 2, Sharpness: 2 } } };
  const controlsOf = (given, isBuiltIn = true) =>
    withStoredControls(given, { stored }, { isBuiltIn });
  assert.deepEqual(controlsOf({ Contrast: 1 }), {
    Contrast: 1,
    Sharpness: 2,
    ColourGains: [2, 1.5],
  });
  assert.equal(controlsOf({}, false).ColourGains, undefined);
  for (const given of [{ AwbEnable: true }, { AwbMode: "cloudy" }, { ColourTemperature: 3000 }]) {
    assert.equal(controlsOf(given).ColourGains, undefined);
  }
});
