import assert from "node:assert/strict";
import { PICTURE_FORMATS } from "../../../isp/hardware/pisp/formats.ts";
import { HardwareRefusal } from "../../../isp/hardware/refusal.ts";
import { fullParams } from "../full_params.ts";
import { seeded } from "../support.ts";
import { judgeTiles } from "./judge.ts";
import { image, rectangle, setupOf, streamOf, TEMPORAL } from "./support.ts";

const MODES = [
  [640, 480],
  [1332, 990],
  [1456, 1088],
  [1536, 864],
  [1640, 1232],
  [1920, 1080],
  [2028, 1520],
  [2304, 1296],
  [2592, 1944],
  [3280, 2464],
  [4056, 3040],
  [4608, 2592],
  [5472, 3648],
  [9152, 6944],
];
const { shading, chromaticAberration } = fullParams(0);

/** The judged config, or nothing after a refusal that comes from the request and not from a slip. */
function tiled(setup, params) {
  try {
    const config = streamOf(setup)(params);
    judgeTiles(config.bytes, setup);
    return config;
  } catch (error) {
    if (error instanceof HardwareRefusal && /ISP cannot make/.test(error.message)) return undefined;
    throw new Error(`${error.message} in ${JSON.stringify(setup)}`, { cause: error });
  }
}

function chooser(seed) {
  const random = seeded(seed);
  const between = (low, high) => low + Math.floor(random() * (high - low + 1));
  return { between, pick: (list) => list[between(0, list.length - 1)], odds: (p) => random() < p };
}

Deno.test("6000 random geometries give lawful tiles or a clean refusal", () => {
  const { between, pick, odds } = chooser(1);
  let made = 0;
  for (let round = 0; round < 6000; round++) {
    const [width, height] = odds(0.7)
      ? pick(MODES)
      : [2 * between(65, 4600), 2 * between(65, 3500)];
    const anyCrop = () => {
      if (odds(0.3)) return rectangle(0, 0, width, height);
      const [w, h] = [between(16, width), between(16, height)];
      // Crops at or just inside an edge have the least context.
      const start = (room) => pick([0, room, Math.min(room, between(0, 20)), between(0, room)]);
      return rectangle(start(width - w), start(height - h), w, h);
    };
    const shared = anyCrop();
    const outputs = Array.from({ length: between(1, 2) }, () => {
      const crop = odds(0.6) ? shared : anyCrop();
      const fourcc = pick([...PICTURE_FORMATS.keys()]);
      const scale = () => odds(0.15) ? 1 : 2 ** (between(-450, 200) / 100);
      const across = scale(), down = odds(0.8) ? across : scale();
      const unit = PICTURE_FORMATS.get(fourcc).isYuv ? 2 : 1;
      const side = (length) => Math.min(16384, Math.max(16, unit * Math.round(length / unit)));
      const more = { crop, hflip: odds(0.25), vflip: odds(0.25) };
      return image(fourcc, side(crop.width * across), side(crop.height * down), more);
    }).sort((a, b) => b.width - a.width);
    if (outputs.length === 1 && odds(0.2)) outputs[0].branch = 0;
    const setup = setupOf(image(pick(["RG16", "PC1B"]), width, height), outputs);
    const params = {
      ...odds(0.5) && { temporalDenoise: TEMPORAL },
      ...odds(0.2) && { shading },
      ...odds(0.2) && { chromaticAberration },
    };
    if (tiled(setup, params)) made++;
  }
  assert.ok(made > 5600, `only ${made} were made`);
});

Deno.test("everyday video is never refused, at any zoom", () => {
  const { between, pick, odds } = chooser(2);
  for (let round = 0; round < 2000; round++) {
    const [width, height] = pick(MODES.slice(1, -2));
    const zoom = between(100, 600) / 100;
    const [w, h] = [Math.round(width / zoom), Math.round(height / zoom)];
    const crop = rectangle(between(0, width - w), between(0, height - h), w, h);
    const outputs = [
      image("YU12", ...pick([[1920, 1080], [1280, 720], [640, 480]]), { crop }),
      ...odds(0.5)
        ? [image(pick(["YU12", "RGB3"]), ...pick([[640, 360], [400, 300]]), { crop })]
        : [],
    ];
    const setup = setupOf(image(pick(["RG16", "PC1B"]), width, height), outputs);
    assert.ok(tiled(setup, odds(0.5) ? { temporalDenoise: TEMPORAL } : {}), JSON.stringify(setup));
  }
});

Deno.test("1280 unscaled pixels take tiles that overlap by 32 and end on 128", () => {
  const { u16, u32 } = tiled(setupOf(image("RG16", 1280, 720), [image("YU12", 1280, 720)]));
  const column = (index) => [12, 16, 126, 134].map((offset) => u16(6476 + 160 * index + offset));
  assert.equal(u32(16716), 3);
  // The input's start and width, then the output's.
  assert.deepEqual([0, 1, 2].map(column), [
    [0, 528, 0, 512],
    [496, 544, 512, 512],
    [1008, 272, 1024, 256],
  ]);
});

Deno.test("where libpisp needs over 64 tiles, the bare alignment gives 51", () => {
  const setup = setupOf(image("PC1B", 9152, 6944), [image("YU12", 3840, 2880)]);
  assert.equal(tiled(setup).u32(16716), 51);
});

Deno.test("where libpisp leaves a last row under 16, the rows are made shorter", () => {
  for (let height = 3030; height <= 3090; height++) {
    const output = image("RGB3", 1000, height, { crop: rectangle(100, 100, 1000, height) });
    assert.ok(tiled(setupOf(image("PC1B", 5472, 3648), [output])), `${height}`);
  }
});

Deno.test("where libpisp gives a small picture under 16 pixels in a tile, it waits for the next", () => {
  for (const fourcc of ["XB24", "YUYV", "RGB6"]) {
    for (const hflip of [false, true]) {
      const outputs = [image("YU12", 16000, 3000), image(fourcc, 250, 190, { hflip })];
      assert.ok(tiled(setupOf(image("PC1B", 2028, 1520), outputs)), `${fourcc} ${hflip}`);
    }
  }
});

Deno.test("a reduction that no tiling reaches is refused in plain words", () => {
  const input = image("PC1B", 4056, 3040);
  assert.throws(
    () => streamOf(setupOf(input, [image("YU12", 160, 120)]))(),
    /cannot make 160x120 from 4056x3040 raw pixels: the work does not divide into/,
  );
  assert.throws(
    () => streamOf(setupOf(input, [image("RGB3", 200, 150, { branch: 0 })]))(),
    /at most 16 times/,
  );
});
