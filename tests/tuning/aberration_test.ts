// The sign of aberration tables: what they do to a picture, and what becomes of older files.

import assert from "node:assert/strict";
import { join } from "node:path";
import { hasReversedTables } from "../../tuning/load/aberration_sign.ts";
import { parseTuning } from "../../tuning/load/load.ts";
import { upgradedTuningText } from "../../tuning/load/recorded.ts";
import { succeed } from "../support/cli.ts";
import { ROOT, scratchFolder, testNeeding } from "../support/needs.ts";
import { blockNamed, fixture, FIXTURES, listing, STOCK } from "./support.ts";

const [WIDTH, HEIGHT, CELL] = [512, 384, 48];
const cacOf = async (text) => blockNamed(await parseTuning(text, "t", () => {}), "rpi.cac");
const written = (text) => JSON.parse(text).algorithms.find((entry) => entry["rpi.cac"])["rpi.cac"];
const negated = (table) => table.map((shift) => 0 - shift);

function shiftAt(table, x, y) {
  const [u, v] = [8 * x / WIDTH, 8 * y / HEIGHT];
  const at = 9 * Math.floor(v) + Math.floor(u);
  const along = (start) => table[start] + (table[start + 1] - table[start]) * (u % 1);
  return along(at) + (along(at + 9) - along(at)) * (v % 1);
}

/** A grey pattern, through a lens that shifts red and blue by the tables. */
function mosaicThrough(cac) {
  return Uint16Array.from({ length: WIDTH * HEIGHT }, (_, at) => {
    const [x, y] = [at % WIDTH, Math.floor(at / WIDTH)];
    const colour = "rggb"[2 * (y & 1) + (x & 1)];
    const [dx, dy] = [..."xy"]
      .map((axis) => colour === "g" ? 0 : shiftAt(cac[`lut_${colour}${axis}`], x, y));
    return 32000 + 14000 * (Math.sin((x - dx) * Math.PI / 12) + Math.sin((y - dy) * Math.PI / 12));
  });
}

/** How far red and blue lie from green, in pixels: the root mean square over cells. */
function fringeOf(rgb) {
  const squares = [];
  for (let top = 24; top + CELL < HEIGHT; top += CELL) {
    for (let left = 16; left + CELL < WIDTH; left += CELL) {
      for (const channel of [0, 2]) {
        const offsets = [3, 3 * WIDTH].map((step) => {
          let [product, energy] = [0, 0];
          for (let pixel = 0; pixel < CELL * CELL; pixel++) {
            const at = 3 * ((top + Math.floor(pixel / CELL)) * WIDTH + left + pixel % CELL);
            const slope = (rgb[at + 1 + step] - rgb[at + 1 - step]) / 2;
            product += slope * (rgb[at + 1] - rgb[at + channel]);
            energy += slope * slope;
          }
          return product / energy;
        });
        squares.push(offsets[0] ** 2 + offsets[1] ** 2);
      }
    }
  }
  return Math.sqrt(squares.reduce((sum, square) => sum + square) / squares.length);
}

async function assertHalvesFringe(name, text) {
  using scratch = scratchFolder();
  const cac = await cacOf(text);
  Deno.writeFileSync(scratch.path("a.raw"), new Uint8Array(mosaicThrough(cac).buffer));
  Deno.writeTextFileSync(scratch.path("t.json"), listing({ "rpi.cac": cac }));
  const [before, after] = await Promise.all(
    [["off", "--skip cac"], ["on", ""]].map(async ([to, skip]) => {
      const format = `--raw-format SRGGB16:${WIDTH}x${HEIGHT} --black-level 0`;
      await succeed(
        scratch.folder,
        `develop a.raw ${format} --tuning-file t.json ${skip} -o ${to}.rgb`,
      );
      return fringeOf(Deno.readFileSync(scratch.path(`${to}.rgb`)));
    }),
  );
  console.log(`${name}: the fringe goes from ${before.toFixed(3)} to ${after.toFixed(3)} pixel`);
  assert.ok(before > 0.05 && after < before / 2, `${name}: ${before} to ${after}`);
}

Deno.test("a lens with the aberration of the Camera Tuning Tool's tables loses its fringe", () =>
  assertHalvesFringe("CTT", fixture("cac_from_ctt.json")));

testNeeding(["reference"], "so does a lens with the aberration of each stock table", async () => {
  for (
    const name of "imx708 imx708_wide imx296_6mm imx296_16mm imx477_6mm imx477_16mm".split(" ")
  ) {
    await assertHalvesFringe(name, Deno.readTextFileSync(`${STOCK}/pisp/${name}.json`));
  }
});

Deno.test("the first release's tables are turned round once, with a notice", async () => {
  using scratch = scratchFolder();
  const text = fixture("released_cac.json");
  const right = negated(written(text).lut_rx);
  assert.ok(right[0] < -0.5 && right[8] > 0.5, "this lens puts red outwards");
  for (
    const saved of [
      text,
      JSON.stringify(JSON.parse(text)),
      text.replace(/-?\d+\.\d+/g, '"$&"'),
      `# mine\n${text}`,
    ]
  ) {
    assert.deepEqual((await cacOf(saved)).lut_rx, right);
  }
  for (const command of ["convert", "show --json", "convert --format-version 1"]) {
    const { stdout, stderr } = await succeed(
      scratch.folder,
      `tuning ${command} ${FIXTURES}/released_cac.json`,
    );
    assert.match(stderr, /0\.1\.0.*turned round/);
    const again = await parseTuning(stdout, "t", assert.fail);
    assert.deepEqual(blockNamed(again, "rpi.cac").lut_rx, right);
  }
});

const RAMP = {
  strength: 1,
  ...Object.fromEntries(["lut_rx", "lut_ry", "lut_bx", "lut_by"].map((key, at) => [
    key,
    Array.from({ length: 81 }, (_, node) => ((at % 2 ? Math.floor(node / 9) : node % 9) - 3) / 8),
  ])),
};

Deno.test("nobody else's tables are taken for that release's", () => {
  const ctt = written(fixture("cac_from_ctt.json"));
  const scaled = Object.entries(ctt).map((
    [key, value],
  ) => [key, value.map?.((shift) => Number((1.3 * shift).toFixed(3))) ?? value]);
  const released = written(fixture("released_cac.json"));
  assert.ok(hasReversedTables(released));
  for (const block of [ctt, Object.fromEntries(scaled), RAMP, { ...released, strength: -1 }]) {
    assert.ok(!hasReversedTables(block));
  }
});

Deno.test("a recording of that release still loses its fringes, and replays to its own results", async () => {
  using scratch = scratchFolder();
  const recording = join(ROOT, "tests/fixtures/recording_v1_cac");
  const [before, after] = await Promise.all(
    [["off", "--skip cac"], ["on", ""]].map(async ([to, skip]) => {
      await succeed(scratch.folder, `develop ${recording} ${skip} -o ${to}.rgb`);
      const rgb = Deno.readFileSync(scratch.path(`${to}.rgb`));
      // Steps of colour from one pixel to the next, so that the picture's own tint does not count.
      const tints = Array.from(
        { length: rgb.length / 3 },
        (_, at) => rgb[3 * at] - rgb[3 * at + 2],
      );
      return tints.slice(1).reduce((sum, tint, at) => sum + (tint - tints[at]) ** 2, 0);
    }),
  );
  assert.ok(after < before / 2, `${before} to ${after}`);
  const { stdout, stderr } = await succeed(scratch.folder, `replay ${recording}`);
  assert.match(stdout + stderr, /identical to the live ones/);
});

Deno.test("in its recordings a table written by hand is turned round too, but not Raspberry Pi's", async () => {
  const [byHand, ctt] = [listing({ "rpi.cac": RAMP }), fixture("cac_from_ctt.json")];
  const upgraded = (text, revision) => upgradedTuningText(text, revision, () => {});
  assert.deepEqual((await cacOf(await upgraded(byHand))).lut_rx, negated(RAMP.lut_rx));
  assert.equal(await upgraded(byHand, 2), byHand);
  assert.equal(await upgraded(ctt), ctt);
});
