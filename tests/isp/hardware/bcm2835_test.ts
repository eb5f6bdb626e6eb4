import assert from "node:assert/strict";
import { CONTROL_IDS, IspControls } from "../../../isp/hardware/bcm2835/controls.ts";
import {
  SHADING_TABLE_BYTES,
  shadingLayout,
  ShadingTable,
} from "../../../isp/hardware/bcm2835/shading.ts";
import { completed, testEachCase } from "./reference.ts";
import { fieldsOf, PLAIN, spoiltParams } from "./support.ts";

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

const FRAME = { width: 1920, height: 1080 };

function byName(controls) {
  const valueOf = (id) => controls.find((control) => control.id === id).value;
  return Object.fromEntries(Object.entries(CONTROL_IDS).map(([name, id]) => [name, valueOf(id)]));
}

const streamControls = (isMono = false) => new IspControls({ frame: FRAME, isMono, shadingFd: 9 });

Deno.test("a raised green gain moves into the digital gain, and mono has no balance", () => {
  const gains = (colourGains, isMono) =>
    streamControls(isMono).of({ ...PLAIN, colourGains, digitalGain: 1.5 }).slice(0, 3)
      .map(({ value }) => value);
  assert.deepEqual(gains({ r: 0.5, g: 1, b: 2 }), [500, 2000, 3000]);
  assert.deepEqual(gains({ r: 1, g: 2, b: 4 }), [500, 2000, 3000]);
  assert.deepEqual(gains({ r: 1, g: 2, b: 4 }, true), [1000, 1000, 1500]);
});

Deno.test("absent blocks are written as disabled, whatever came before", () => {
  const controls = streamControls();
  controls.of([...spoiltParams()].at(-1));
  const values = byName(controls.of(PLAIN));
  assert.deepEqual(Object.keys(values).filter((name) => values[name][0] === 1), ["blackLevel"]);
  assert.deepEqual([...new Int32Array(values.shading.buffer)], [0, 32, 61, 61, 35, 9, 0, 1, 7]);
});

Deno.test("a Pi 4 denoises as for a frame without history", () => {
  const spatial = (constant) => ({ spatialDenoise: { constant, slope: 1, strength: 1 } });
  const params = { ...PLAIN, ...spatial(10), withoutHistory: spatial(70) };
  assert.equal(fieldsOf(byName(streamControls().of(params)).denoise).u32(4), 70);
});

Deno.test("wild parameters give gains that the driver accepts and a table in range", () => {
  const [controls, table] = [streamControls(), new ShadingTable(FRAME)];
  const bytes = new Uint8Array(SHADING_TABLE_BYTES);
  for (const params of spoiltParams()) {
    for (const { value } of controls.of(params).slice(0, 3)) {
      assert.ok(Number.isInteger(value) && value >= 1 && value <= 65535);
    }
    table.write(bytes, params.shading);
    assert.ok(new Uint16Array(bytes.buffer).every((gain) => gain <= 16383));
  }
});
