import assert from "node:assert/strict";
import { selectMode } from "../../camera/mode_selection.ts";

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
