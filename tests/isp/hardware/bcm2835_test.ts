import assert from "node:assert/strict";
import { CONTROL_IDS, IspControls } from "../../../isp/hardware/bcm2835/controls.ts";
import {
  SHADING_TABLE_BYTES,
  shadingLayout,
  ShadingTable,
} from "../../../isp/hardware/bcm2835/shading.ts";
import { completed, testEachCase } from "./reference.ts";

testEachCase("bcm2835", "the Pi 4's controls and table are libcamera's", (given, bytes) => {
  const { input: frame, frames: [{ params, expect }] } = given;
  const controls = new IspControls({ frame, isMono: !params.colourGains, shadingFd: 0 })
    .of(completed(params), params.spatialDenoise?.off);
  assert.equal(controls.length, 12);
  for (const [id, expected] of Object.entries(expect.controls)) {
    const { value } = controls.find((control) => control.id === Number(id));
    assert.equal(typeof value === "number" ? value : value.toHex(), expected, id);
  }
  const table = new Uint8Array(SHADING_TABLE_BYTES);
  new ShadingTable(frame).write(table, params.shading);
  const { columns, rows } = shadingLayout(frame);
  assert.ok(bytes.length >= 8 * columns * rows);
  assert.deepEqual(table.subarray(0, bytes.length), bytes);
});
