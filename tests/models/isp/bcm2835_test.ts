import assert from "node:assert/strict";
import { addressOf } from "../../../ffi/struct.ts";
import { CONTROL, VIDIOC } from "../../../ffi/v4l2.ts";
import { testNeeding } from "../../support/needs.ts";
import { allocate, Port, quietBoard } from "../by_hand.ts";
import { IOCTL } from "../uapi.ts";
import { ID } from "./bcm2835_controls.ts";
import { unpackRow, viewOf } from "./raw_memory.ts";
import {
  assertPicture,
  developed,
  encoded,
  gradient,
  mosaicOf,
  readCase,
  shadingAt,
} from "./reference_cases.ts";

const test = (name, body) => testNeeding(["reference"], name, body);
const STRETCH = 65535 / (65535 - 1024);
const [MAIN, SECOND] = [
  { fourcc: "RGB3", width: 500, height: 400 },
  { fourcc: "YU12", width: 160, height: 120, colourSpace: 3 },
];

/** An ISP with libcamera's controls for a 640×480 frame at hand, but not yet written. */
function startIsp(options = {}, outputs = [MAIN, SECOND]) {
  const { input: size, frames: [{ params, expect }], bytes } = readCase("bcm2835/640");
  const kernel = quietBoard({ board: "pi4", ...options });
  const ports = [{ ...size, fourcc: "GB16" }, ...outputs, {}].map(({ fourcc, ...format }, pad) =>
    new Port(kernel, kernel.isps[1].nodes[pad], { ...format, name: fourcc }).start()
  );
  const [input] = ports, table = allocate(kernel, 32768);
  table.write(bytes);
  const controls = new Map(
    Object.entries(expect.controls).map(([id, value]) => {
      return [Number(id), typeof value === "number" ? value : Uint8Array.fromHex(value)];
    }),
  );
  viewOf(controls.get(ID.SHADING)).setInt32(20, table.fd, true);
  return {
    ...{ kernel, input, controls, params, outputs, ports },
    write(entries = controls) {
      const list = CONTROL.allocate(entries.size);
      [...entries].forEach(([id, value], index) => {
        const array = value.length && { size: value.length, payload: addressOf(value) };
        CONTROL.write(list, { id, ...(array || { value }) }, index);
      });
      input.call(VIDIOC.S_EXT_CTRLS, { count: entries.size, controls: addressOf(list) });
    },
    /** Returns the pictures and the statistics, or undefined if the job does not end. */
    run() {
      const levelOf = (x, y, colour) => gradient(x / 640, y / 480)[colour];
      const results = ports.slice(1).map((port) => port.enqueue(port.buffer()));
      const raw = new Uint8Array(mosaicOf(size, 640, "GBRG", 1024, levelOf).buffer);
      input.enqueue(input.buffer(raw), { seconds: 7, microseconds: 8 });
      kernel.advanceTo(kernel.nowUs + 1e6);
      const states = ports.map((port) => port.dequeue());
      if (!states[0]) return undefined;
      assert.ok(states.every(({ seconds, microseconds }) => seconds === 7 && microseconds === 8));
      return results.map((buffer) => buffer.read());
    },
  };
}

function assertPictures(isp, crop = { x: 0, y: 0, width: 640, height: 480 }) {
  const pictures = isp.run();
  isp.outputs.forEach((output, at) => {
    const expected = (x, y) => {
      const levels = gradient(x / 640, y / 480).map((level) => level * STRETCH);
      const encoding = { 3: "rec709", 7: "jpeg" }[output.colourSpace];
      return encoded(developed(isp.params, levels, x / 640, y / 480), output.fourcc, encoding);
    };
    const stride = isp.ports[at + 1].format.strideBytes;
    assertPicture(pictures[at], { ...output, stride, crop }, expected, 4, output.fourcc);
  });
}

test("libcamera's controls give the right colours in both pictures, with and without a crop", () => {
  const others = [{ ...MAIN, fourcc: "BGR3" }, { ...SECOND, fourcc: "NV12", colourSpace: 7 }];
  for (const outputs of [[MAIN, SECOND], others, [{ ...MAIN, fourcc: "UYVY" }, SECOND]]) {
    const isp = startIsp({}, outputs);
    isp.write();
    assertPictures(isp);
    const { x, y, width, height } = isp.input.call(IOCTL.S_SELECTION, {
      x: 400,
      y: 20,
      width: 300,
      height: 200,
    });
    assert.deepEqual([x, y, width, height], [400, 20, 240, 200]);
    assertPictures(isp, { x, y, width, height });
    assert.deepEqual(isp.kernel.reports, []);
  }
});

test("the statistics follow black level and shading, on a 13-bit scale", () => {
  const isp = startIsp();
  isp.write();
  const view = viewOf(isp.run()[2]), word = (at) => view.getUint32(at, true);
  for (
    const [at, left, top, side] of [[3080 + 32 * (16 * 3 + 4), 160, 120, 40], [9736, 280, 200, 80]]
  ) {
    const cells = side * side / 4, sums = [0, 0, 0];
    assert.equal(word(at), cells);
    for (let cell = 0; cell < cells; cell++) {
      const [x, y] = [
        (left + 2 * cell % side) / 640,
        (top + 2 * Math.floor(2 * cell / side)) / 480,
      ];
      gradient(x, y).forEach((level, c) =>
        sums[c] += level * shadingAt(isp.params.shading, c, x, y)
      );
    }
    const ratios = sums.map((sum, c) => word(at + 8 + 8 * c) / (sum * STRETCH / 8));
    assert.ok(ratios.every((ratio) => Math.abs(ratio - 1) < 0.005), String(ratios));
  }
  const bins = Array.from({ length: 128 }, (_, bin) => word(520 + 4 * bin));
  assert.equal(bins.reduce((a, b) => a + b), 320 * 240);
});

test("any control that is not written keeps another program's value, and that shows", () => {
  for (const id of Object.values(ID)) {
    const isp = startIsp();
    isp.controls.delete(id);
    isp.write();
    assert.throws(
      () => (assertPictures(isp), assert.deepEqual(isp.kernel.reports, [])),
      String(id),
    );
  }
});

test("the driver refuses short controls, a table that is no dma-buf, and fractions of nothing", () => {
  const isp = startIsp(), write = (id, bytes) => () => isp.write(new Map([[id, bytes]]));
  assert.throws(write(ID.GAMMA, new Uint8Array(132)), /EFAULT/);
  assert.throws(write(ID.SHADING, new Uint8Array(36)), /EINVAL/);
  assert.throws(write(ID.GREENS, new Uint8Array(16).fill(1, 0, 1)), /EIO/);
  assert.deepEqual(isp.ports.slice(1, 3).map(({ format }) => format.strideBytes), [1536, 192]);
});

test("each fault shows, and a second picture that is too large locks the ISP up", () => {
  const started = (...settings) => {
    const isp = startIsp(...settings);
    isp.write();
    return isp;
  };
  for (const fault of ["garbage", "unwritten", "swap", "gain", "noshading", "shift"]) {
    assert.throws(() => assertPictures(started({ ispFaults: `${fault}@0` })), /, not /, fault);
  }
  assert.throws(() => started({ ispFaults: "refuse@0" }).run(), /EIO/);
  assert.equal(started({ ispFaults: "hang@0" }).run(), undefined);
  const isp = started({}, [MAIN, { ...SECOND, width: 600 }]);
  assert.equal(isp.run(), undefined);
  assert.match(isp.kernel.reports[0], /larger than the first/);
});

Deno.test("packed rows are read with the first pixel in the lowest bits", () => {
  const read = (bytes, bitDepth, width) => {
    const pixels = new Uint16Array(width);
    unpackRow(bytes, 0, { width, bitDepth, packing: "csi2" }, pixels, 0);
    return [...pixels];
  };
  assert.deepEqual(read([1, 2, 3, 4, 0b00011011], 10, 4), [0x1c0, 0x280, 0x340, 0x400]);
  assert.deepEqual(read([1, 2, 0xab], 12, 2), [0x1b0, 0x2a0]);
});
