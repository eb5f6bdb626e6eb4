import assert from "node:assert/strict";
import { placeFocusWindow } from "../../cli/capture/camera_options.ts";
import { onSensor, sensorMetadata } from "../../camera/metadata.ts";

/** An IMX708's fastest mode, which bins the middle of the sensor 2x2. */
const SIZE = { width: 1536, height: 864 };
const STREAM = {
  mode: { ...SIZE, crop: { x: 768, y: 432, width: 3072, height: 1728 } },
  format: SIZE,
};

Deno.test("ScalerCrop counts full-size pixels from the sensor's corner, not the mode's", () => {
  const cropOf = (shown) => sensorMetadata({ report: {} }, STREAM, shown).ScalerCrop;
  assert.equal(cropOf({ x: 0, y: 0, ...SIZE }), "(768, 432)/3072x1728");
  assert.equal(cropOf({ x: 100, y: 10, width: 640, height: 480 }), "(968, 452)/1280x960");
  assert.equal(cropOf(undefined), undefined);
});

Deno.test("a mode that bins in one direction only is scaled in that one", () => {
  const mode = { width: 100, height: 100, crop: { x: 4, y: 6, width: 200, height: 100 } };
  assert.deepEqual(
    onSensor({ x: 10, y: 10, width: 20, height: 20 }, { mode }),
    { x: 24, y: 16, width: 40, height: 20 },
  );
});

Deno.test("--autofocus-window is a part of the mode's frame, given in the sensor's pixels", () => {
  const asked = [];
  const camera = {
    info: { hasLens: true },
    running: { stream: STREAM, view: { orientation: 1, hflip: false, vflip: false, rotation: 0 } },
    setControls: (controls) => asked.push(controls),
  };
  placeFocusWindow({ "autofocus-window": { x: 0.5, y: 0.25, width: 0.25, height: 0.5 } }, camera);
  assert.deepEqual(asked, [{ AfWindows: [{ x: 2304, y: 864, width: 768, height: 864 }] }]);
});
