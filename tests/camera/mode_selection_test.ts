import assert from "node:assert/strict";
import { explainOtherSize, selectMode } from "../../camera/mode_selection.ts";

function mode(format, width, height, maxFps) {
  const [, order, bits] = format.match(/^S?(RGGB|R)(\d+)/) ?? [];
  const raw = order &&
    { order: order === "R" ? "MONO" : order, bitDepth: Number(bits), packing: "none" };
  return { format, raw, width, height, maxFps };
}

const VGA = { width: 640, height: 480 };

Deno.test("colour comes before grey, however well the grey mode fits", () => {
  const [grey, bayer, finished] = [
    mode("R12", 640, 480),
    mode("SRGGB8", 320, 240),
    mode("YUYV", 160, 120),
  ];
  assert.equal(selectMode([grey, finished, bayer], VGA, 0), bayer);
  assert.equal(selectMode([grey, finished], VGA, 0), finished);
  assert.equal(selectMode([grey], VGA, 0), grey);
});

Deno.test("a grey mode is taken by name, or where it is the only raw one and raw is needed", () => {
  const modes = [mode("R8", 640, 480), mode("YUYV", 640, 480)];
  assert.equal(selectMode(modes, { ...VGA, format: "r8" }, 0), modes[0]);
  assert.equal(selectMode(modes, VGA, 0, true), modes[0]);
});

Deno.test("a mode that is too slow loses to a smaller one that keeps the rate", () => {
  const modes = [mode("SRGGB10", 1920, 1080, 47), mode("SRGGB10", 640, 480, 200)];
  const chosen = (fps) => selectMode(modes, { width: 1920, height: 1080 }, fps).width;
  assert.deepEqual([0, 47, 60].map(chosen), [1920, 1920, 640]);
});

Deno.test("a size that the camera has, but that is passed over, is explained", () => {
  const modes = [
    mode("SRGGB10", 1332, 990, 120),
    mode("SRGGB12", 2028, 1520, 40),
    mode("SRGGB12", 4056, 3040, 10),
    mode("R8", 640, 480, 200),
  ];
  const explain = (width, height, fps) => explainOtherSize(modes, { width, height }, fps);
  assert.equal(
    explain(4056, 3040, 30),
    "2028x1520, because 4056x3040 reaches only 10 of the 30 fps wanted. " +
      "For that size, give --framerate 10",
  );
  assert.equal(
    explain(1332, 990, 30),
    "2028x1520, because 1332x990 has 10 bits, not 12. For that size, give --mode SRGGB10:1332x990",
  );
  assert.match(explain(640, 480, 0), /640x480 does not come as SRGGB12.*--mode R8:640x480/);
  assert.equal(explain(4056, 3040, 10), undefined);
  assert.equal(explain(4000, 3000, 30), undefined);
});
