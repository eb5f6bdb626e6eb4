import assert from "node:assert/strict";
import { configFault } from "../../../isp/hardware/pisp/check_config.ts";
import { branchAxes } from "../../../isp/hardware/pisp/scalers.ts";
import { putTiles } from "../../../isp/hardware/pisp/tiles.ts";
import { fullParams } from "../full_params.ts";
import { judgeTiles } from "./judge.ts";
import { image, rectangle, setupOf, streamOf, TEMPORAL } from "./support.ts";

const SAME = setupOf(image("RG16", 1000, 400), [image("NV12", 1000, 400)]);
const COLUMNS = [[0, 528, 0, 512], [496, 1000, 512, 1000]];
const ROWS = [[0, 400, 0, 400]];

/** A config whose tiles agree in every field with strips of [input start, end, output start, end]. */
function cutByHand({ setup = SAME, columns = COLUMNS, rows = ROWS, params }) {
  const config = streamOf(setup)(params);
  const { input, outputs: [output] } = setup;
  const strips = (list) =>
    list.map(([start, end, from, to]) => ({
      input: { start, end },
      outputs: [undefined, { start: from, end: to }],
    }));
  config.bytes.fill(0, 6476);
  putTiles(config.view, {
    axes: branchAxes(output, output.crop).map((branch, side) => ({
      direction: side ? "down" : "across",
      branches: [undefined, branch],
    })),
    columns: strips(columns),
    rows: strips(rows),
    input: { pixelBytes: input.fourcc === "RG16" ? 2 : 1, strideBytes: input.strideBytes },
    outputs: [undefined, { ...output, pixelBytes: 1, chromaStrideBytes: output.strideBytes }],
    shadingSteps: [0, 0],
    aberrationSteps: [0, 0],
  });
  return config;
}

const COMPRESSED = { ...SAME, input: image("PC1R", 1000, 400) };
const MIRRORED = { ...SAME, outputs: [{ ...SAME.outputs[0], hflip: true }] };
const DOUBLED = setupOf(image("RG16", 400, 400), [image("NV12", 800, 400)]);
const TALL = setupOf(image("RG16", 1000, 3200), [image("NV12", 1000, 3200)]);
const params = { temporalDenoise: TEMPORAL };
const secondFrom = (start) => [COLUMNS[0], [start, 1000, 512, 1000]];

const CUTS = [
  [undefined, "two plain columns", {}],
  [undefined, "two rows", { rows: [[0, 216, 0, 200], [184, 400, 200, 400]] }],
  [undefined, "a start on 2", { columns: secondFrom(494) }],
  [undefined, "a start on 8, compressed", { setup: COMPRESSED, columns: secondFrom(488) }],
  [undefined, "a short last column", {
    columns: [COLUMNS[0], [496, 1000, 512, 992], [976, 1000, 992, 1000]],
  }],
  ["size", "a column of 642", { columns: [[0, 642, 0, 512], COLUMNS[1]] }],
  ["size", "a row of 3200", { setup: TALL, rows: [[0, 3200, 0, 3200]] }],
  ["size", "a column past the frame", { columns: [COLUMNS[0], [496, 1002, 512, 1000]] }],
  ["size", "a column of 14", {
    columns: [COLUMNS[0], [496, 1000, 512, 992], [986, 1000, 992, 1000]],
  }],
  ["input alignment", "an odd start", { columns: secondFrom(495) }],
  ["input alignment", "an odd end", { columns: [[0, 529, 0, 512], COLUMNS[1]] }],
  ["input alignment", "an odd row", { rows: [[0, 216, 0, 200], [183, 400, 200, 400]] }],
  ["input alignment", "2 when compressed", { setup: COMPRESSED, columns: secondFrom(494) }],
  ["input alignment", "2 with history", { params, columns: secondFrom(494) }],
  ["input alignment", "8 with compressed history", {
    ...{ setup: COMPRESSED, params, columns: secondFrom(488) },
  }],
  ["context", "14 pixels before", { columns: secondFrom(498) }],
  ["context", "14 pixels after", { columns: [[0, 526, 0, 512], COLUMNS[1]] }],
  ["context", "14 rows below", { rows: [[0, 214, 0, 200], [184, 400, 200, 400]] }],
  ["cover", "a gap", { columns: [COLUMNS[0], [496, 1000, 528, 1000]] }],
  ["cover", "an overlap", { columns: [COLUMNS[0], [480, 1000, 496, 1000]] }],
  ["cover", "a missing end", { rows: [[0, 400, 0, 398]] }],
  ["cover", "a column that nothing needs", { columns: [...COLUMNS, [900, 1000, 0, 0]] }],
  ["output alignment", "an edge on 8", { columns: [[0, 528, 0, 504], [488, 1000, 504, 1000]] }],
  ["output alignment", "an edge on 16 before mirroring", { setup: MIRRORED }],
  ["output alignment", "odd 4:2:0 rows", { rows: [[0, 218, 0, 201], [184, 400, 201, 400]] }],
  ["least", "a last row of 14", { rows: [[0, 400, 0, 386], [370, 400, 386, 400]] }],
  ["least", "13 pixels into the resampler", {
    setup: DOUBLED,
    columns: [[0, 40, 0, 16], [0, 300, 16, 512], [200, 400, 512, 800]],
  }],
  ["most", "800 pixels out of one tile", { setup: DOUBLED, columns: [[0, 400, 0, 800]] }],
];

for (const [rule, name, cut] of CUTS) {
  Deno.test(`the checker ${rule ? `finds ${rule} broken by` : "accepts"} ${name}`, () => {
    const { bytes } = cutByHand(cut);
    assert.equal(configFault(bytes)?.rule, rule);
    const judge = () => judgeTiles(bytes, cut.setup ?? SAME);
    if (!rule) judge();
    else if (!/nothing needs/.test(name)) assert.throws(judge, /Broken/);
  });
}

Deno.test("the checker finds a bad grid, format or scale factor", () => {
  const input = image("PC1B", 2028, 1520);
  const faultAfter = (offset, value) => {
    const { bytes, view } = streamOf(setupOf(input, [image("YU12", 640, 480)]))(params);
    view.setUint16(offset, value, true);
    return configFault(bytes)?.rule;
  };
  const changes = {
    grid: [[16716, 0], [16716, 65], [6476 + 160, 14], [6476, 12]],
    format: [[112, 0], [118, 0], [128, 1], [132, 2016], [200, 4096], [6352, 641], [6360, 648]],
    scale: [[5924, 8191], [5924, 32769], [6128, 255]],
  };
  for (const [rule, list] of Object.entries(changes)) {
    for (const [offset, value] of list) assert.equal(faultAfter(offset, value), rule, `${offset}`);
  }
  assert.equal(configFault(new Uint8Array(100)).rule, "format");
});

Deno.test("the checker notices a change to any byte of any tile", () => {
  const setup = setupOf(image("PC1B", 1332, 990), [
    image("RGB3", 1000, 750, { hflip: true }),
    image("YU12", 320, 240, { crop: rectangle(400, 101, 901, 700), vflip: true }),
  ]);
  const { bytes, u32 } = streamOf(setup)(fullParams(0));
  assert.equal(configFault(bytes), undefined);
  const missed = [];
  for (let at = 6476; at < 6476 + 160 * u32(16716); at++) {
    for (const bit of [1, 16]) {
      bytes[at] ^= bit;
      if (!configFault(bytes)) missed.push([(at - 6476) / 160 | 0, (at - 6476) % 160, bit]);
      bytes[at] ^= bit;
    }
  }
  assert.deepEqual(missed, []);
});
