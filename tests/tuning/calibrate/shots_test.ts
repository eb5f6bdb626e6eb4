import assert from "node:assert/strict";
import { parseConfig } from "../../../tuning/calibrate/config.ts";
import { readName } from "../../../tuning/calibrate/names.ts";
import { checkShot, typicalShot } from "../../../tuning/calibrate/shots.ts";
import { openDng } from "../../../formats/dng/read.ts";
import { encodeDng } from "../../../formats/dng/write.ts";
import { assertNear } from "../../support/cli.ts";
import { scratchFolder } from "../../support/needs.ts";
import { calibrateFolder, writeShot } from "./support.ts";

const SMALL = "width=480,height=360";

/** Changes each 10-bit sample above black of a DNG. */
async function retouch(path, change) {
  const { format, description, shot, decodeInto } = await openDng(path);
  const samples = new Uint16Array(format.width * format.height);
  const data = new Uint8Array(samples.buffer);
  await decodeInto(data);
  samples.forEach((sample, at) => {
    const level = change(sample - 64, at % format.width, Math.floor(at / format.width));
    samples[at] = Math.min(1023, 64 + Math.round(level));
  });
  Deno.writeFileSync(path, Buffer.concat(encodeDng({ format, data, description, shot })));
}

Deno.test("names give the kind, temperature and lux in any case and order", () => {
  const cases = {
    "imx219_2954k_1749l.dng": ["chart", 2954, 1749],
    "1749L_2954K.DNG": ["chart", 2954, 1749],
    "d65 5858K-1344lux (2).dng": ["chart", 5858, 1344],
    "3000k0.5l.raw": ["chart", 3000, 0.5],
    "darkroom_5000k_800l.dng": ["chart", 5000, 800],
    "cactus_5000k_800l.dng": ["chart", 5000, 800],
    "4k_imx708left.dng": ["chart", undefined, undefined],
    "ALSC_3000K_1u.dng": ["flat", 3000, undefined],
    "imx708_CAC_5000k_800l.dng": ["dots", 5000, 800],
    "Dark0.dng": ["dark", undefined, undefined],
  };
  for (const [name, expected] of Object.entries(cases)) {
    const { kind, temperatureK, lux } = readName(name);
    assert.deepEqual([kind, temperatureK, lux], expected, name);
  }
  const bursts = ["a_5000k_80l_0.dng", "a_5000K_80L_12.dng", "a_5000k_80l.dng"].map((name) =>
    readName(name).burst
  );
  assert.equal(new Set(bursts).size, 1);
});

Deno.test("a config's mistakes are named", () => {
  assert.throws(
    () => parseConfig({ alsc: { luminance_strength: 2 } }),
    /alsc.luminance_strength is 2, but must be a number from 0 to 1/,
  );
  assert.throws(() => parseConfig({ awb: 1 }), /awb is 1, but must be a block/);
  assert.throws(() => parseConfig([]), /must hold a block/);
  const notices = [];
  parseConfig(
    { black_level: 1, alsc: { max_gane: 3 }, plot: ["awb"] },
    "c",
    (text) => notices.push(text),
  );
  assert.match(
    notices.join("\n"),
    /black_level is ignored.*blacklevel.*\n.*alsc.max_gane is ignored.*max_gain.*\n.*plot/,
  );
});

Deno.test("each shot that will not do gets its own reason", async () => {
  using scratch = scratchFolder();
  const wall = { scene: "wall" };
  const bands = (level, _x, y) => level * (0.9 + 0.08 * Math.sin(y / 17));
  const cases = [
    ["good_2800k_500l.dng", undefined, { temperatureK: 2800 }],
    ["good_4000k_500l.dng", undefined, { temperatureK: 4000 }],
    ["good_6500k_500l.dng", undefined, { temperatureK: 6500 }],
    ["wrong_9000k_500l.dng", /do not fit 9000 K/, { temperatureK: 3000 }],
    ["dim_5000k_9l.dng", /^too dark/, {}, (level) => level / 50],
    ["bright_5000k_9l.dng", /^clipped/, {}, (level) => level * 7],
    ["bands_5000k_9l.dng", /^flicker bands/, {}, bands],
    ["wall_5000k_9l.dng", /^no chart/, wall],
    ["nameless.dng", /^no temperature/, {}],
    ["other_5000k_9l.dng", /^another sensor/, { settings: ",order=BGGR" }],
    ["alsc_5000k_good.dng", undefined, wall],
    ["alsc_5000k_dim.dng", /^too dark/, wall, (level) => level / 30],
    ["alsc_5000k_bright.dng", /^clipped/, wall, (level) => level * 1.5],
    ["alsc_5000k_bands.dng", /^flicker bands/, wall, bands],
    ["alsc_5000k_room.dng", /^not a flat field/, {}],
    ["dark_lit.dng", /^not dark/, {}],
    ["cac_wall.dng", /^no dot chart/, wall],
  ];
  for (const [fileName, , shot, change] of cases) {
    writeShot(scratch.folder, SMALL + (shot.settings ?? ""), { fileName, ...shot });
    if (change) await retouch(scratch.path(fileName), change);
  }
  const { rejected } = await calibrateFolder(scratch.folder);
  for (const [fileName, reason] of cases) {
    assert.match(
      rejected.find(({ label }) => label === fileName)?.reason ?? "used",
      reason ?? /^used$/,
      fileName,
    );
  }
});

Deno.test("a file that names no sensor goes with any of its layout", () => {
  const format = { width: 640, height: 480, order: "BGGR" };
  const shots = ["PiDNG / PiCamera2", "PiDNG / PiCamera2", "imx296", "imx296", undefined, "ov5647"]
    .map((model) => ({ kind: "dark", format, description: {}, info: { model } }));
  const typical = typicalShot(shots);
  for (const shot of shots.slice(0, -1)) checkShot(shot, typical);
  assert.throws(() => checkShot(shots.at(-1), typical), /another sensor or mode: ov5647 .* imx296/);
});

Deno.test("a burst is one light, and unequal greens and black levels are measured", async () => {
  using scratch = scratchFolder();
  const spoil = (level, x, y) => y % 2 ? level * (x % 2 ? 1 : 1.02) : level + (x % 2 ? 0 : 3);
  for (const frame of [0, 1, 2]) {
    const fileName = frame ? `5000k_800l_${frame}.dng` : "dark.dng";
    writeShot(scratch.folder, SMALL, { fileName, lux: frame ? 800 : 0 }, frame);
    await retouch(scratch.path(fileName), spoil);
  }
  const { lights, black, greens, curve } = await calibrateFolder(scratch.folder);
  assert.deepEqual(lights.map(({ burst }) => burst.length), [2]);
  assert.equal(curve, undefined);
  [4288, 4096, 4096, 4096].forEach((level, at) => assertNear(black.levels[at], level, 1));
  assert.ok(greens.slope > 0.02 && greens.slope < 0.05, `${greens.slope}`);
});
