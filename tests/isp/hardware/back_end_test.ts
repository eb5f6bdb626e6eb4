import assert from "node:assert/strict";
import { BACK_END_CONFIG_BYTES, BackEndConfigs } from "../../../isp/hardware/pisp/back_end.ts";
import { configFault } from "../../../isp/hardware/pisp/check_config.ts";
import { completed, readJson, testEachCase, withStride } from "./reference.ts";

const TYPE_BYTES = { u8: 1, s8: 1, u16: 2, s16: 2, u32: 4, s32: 4 };
const u32 = (bytes, offset) => new DataView(bytes.buffer, bytes.byteOffset).getUint32(offset, true);

function assertSameFields(actual, expected, fields, base, label) {
  for (const [name, [offset, type, count = 1]] of Object.entries(fields)) {
    const part = (
      bytes,
    ) => [...bytes.subarray(base + offset).subarray(0, TYPE_BYTES[type] * count)];
    assert.deepEqual({ [`${label} ${name}`]: part(actual) }, {
      [`${label} ${name}`]: part(expected),
    });
  }
}

function assertSameConfig(actual, expected, skip, label) {
  const layout = readJson("layout.json");
  for (const [name, { bayerBit, rgbBit, fields }] of Object.entries(layout.backEnd)) {
    const isOn = bayerBit ? u32(expected, 112) & bayerBit : !rgbBit || u32(expected, 116) & rgbBit;
    if (isOn && !skip.includes(name)) assertSameFields(actual, expected, fields, 0, label + name);
  }
  const count = u32(expected, 16716);
  assert.equal(u32(actual, 16716), count, `${label}tile count`);
  for (let tile = 0; tile < count; tile++) {
    assertSameFields(actual, expected, layout.tile, 6476 + 160 * tile, `${label}tile ${tile}`);
  }
  for (const [from, to] of [[0, 112], [6380, 6476 + 160 * count]]) {
    assert.deepEqual(actual.subarray(from, to), expected.subarray(from, to));
  }
}

testEachCase("back-end", "the back end's config is libpisp's", (given, bytes) => {
  const { input, outputs, yuvEncoding, frames, skip = [] } = given;
  assert.equal(bytes.length, frames.length * BACK_END_CONFIG_BYTES);
  const configs = new BackEndConfigs({
    input: withStride(input),
    binning: { across: input.binX ?? 1, down: input.binY ?? 1 },
    yuvEncoding,
    outputs: outputs.map(withStride),
    keepsHistory: true,
    followsLibcamera: true,
  });
  let crops, lastStitch;
  frames.forEach((frame, index) => {
    crops = frame.crops ?? crops;
    const actual = new Uint8Array(BACK_END_CONFIG_BYTES).fill(0xaa);
    const { stitch } = configs.write(actual, completed(frame.params), { crops });
    const expected = bytes.subarray(index * actual.length, (index + 1) * actual.length);
    assertSameConfig(actual, expected, skip, `frame ${index}: `);
    assert.equal(configFault(expected), undefined);
    assert.equal(configFault(actual), undefined);
    if (stitch && lastStitch && frame.expect.swapStitchBuffers !== undefined) {
      assert.equal(stitch.write !== lastStitch.write, frame.expect.swapStitchBuffers);
    }
    lastStitch = stitch;
  });
});
