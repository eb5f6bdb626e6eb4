import assert from "node:assert/strict";
import { testNeeding } from "../../support/needs.ts";
import { Port, quietBoard } from "../by_hand.ts";
import { IOCTL } from "../uapi.ts";
import { BAYER, CONFIG_BYTES, readConfig, RGB } from "./back_end_config.ts";
import { brokenRule } from "./back_end_rules.ts";
import { compressRow, decompressRow } from "./pc1.ts";
import { PISP_ORDERS, PispFrame, shortsOf, viewOf } from "./raw_memory.ts";
import {
  assertPicture,
  caseNames,
  developed,
  encoded,
  gradient,
  mosaicOf,
  readCase,
  samplesAt,
  unzipped,
} from "./reference_cases.ts";

const test = (name, body) => testNeeding(["reference"], name, body);
const configOf = ({ bytes }, frame = 0) =>
  bytes.slice(frame * CONFIG_BYTES, (frame + 1) * CONFIG_BYTES);
const tileField = (tile, offset) => 6476 + 160 * tile + offset;

function add(config, at, amount) {
  shortsOf(config)[at / 2] += amount;
  return config;
}

function without(config, bayer, rgb = 0) {
  new Uint32Array(config.buffer)[28] &= ~bayer;
  new Uint32Array(config.buffer)[29] &= ~rgb;
  return config;
}

/** A back end that streams a case's input, outputs and `extras`. The driver turns the rest off. */
function startCase(name, options = {}, extras = []) {
  const source = readCase(`back-end/${name}`), { input, outputs } = source;
  source.frames[0].crops?.forEach((crop, at) => outputs[at].crop = crop);
  const kernel = quietBoard({ board: "pi5", backEndRevision: 1, ...options });
  const open = (node, { fourcc, stride, ...size } = {}) =>
    new Port(kernel, kernel.isps[0].nodes[node], { ...size, name: fourcc, strideBytes: stride });
  const raws = ["input", "tdn_input", "tdn_output", "stitch_input", "stitch_output"];
  const ports = Object.fromEntries(raws.map((node) => [node, open(node, input)]));
  for (const node of ["input", ...extras]) ports[node].start();
  const configs = open("config").start();
  const pictures = outputs.map((output) => open(`output${output.branch}`, output).start());
  const order = PISP_ORDERS[source.bytes[120]], { params } = source.frames[0];
  return {
    ...{ ...source, kernel, ports, configs, pictures, order, params },
    frame(levelOf) {
      const black = Math.min(...params.blackLevels ?? [0]), stride = input.width + 7 & ~7;
      const pixels = mosaicOf(input, stride, order, black, levelOf);
      const bytes = new Uint8Array(ports.input.format.sizeBytes);
      const memory = new PispFrame(bytes, input.fourcc.startsWith("PC1") ? 2048 : undefined);
      for (let y = 0; y < input.height; y++) {
        memory.write(y * input.stride, input.width, pixels, y * stride);
      }
      return ports.input.buffer(bytes);
    },
    /** `buffers` are by node. Returns the pictures, or undefined if the job does not end. */
    run(config, buffers) {
      const results = pictures.map((port) => port.enqueue(port.buffer()));
      for (const [node, buffer] of Object.entries(buffers)) ports[node].enqueue(buffer);
      configs.enqueue(configs.buffer(config));
      kernel.advanceTo(kernel.nowUs + 1e6);
      const used = [configs, ...pictures, ...Object.keys(buffers).map((node) => ports[node])];
      return used.every((port) => port.dequeue()) ? results.map((r) => r.read()) : undefined;
    },
  };
}

function assertColours(name, options, change = (config) => config) {
  const job = startCase(name, options), { width, height } = job.input;
  const across = Array.from({ length: width }, (_, x) => gradient(x / width, 0));
  const down = Array.from({ length: height }, (_, y) => gradient(0, y / height));
  const input = job.frame((x, y, colour) => (colour === 1 ? down[y] : across[x])[colour]);
  const pictures = job.run(change(configOf(job)), { input });
  assert.deepEqual(job.kernel.reports, []);
  job.outputs.forEach((output, at) => {
    const expected = (x, y) => {
      const levels = gradient(x / width, y / height);
      if (job.order === "MONO") levels.fill(levels[1]);
      const rgb = developed(job.params, levels, x / width, y / height);
      return encoded(rgb, output.fourcc, output.yuvEncoding ?? job.yuvEncoding);
    };
    assertPicture(pictures[at], output, expected, 4, name);
  });
}

/**
 * How far a picture of a wave strays from one, in levels. Any three samples of a wave, evenly spaced,
 * obey one equation whatever its phase, and a seam breaks it.
 */
function worstSeam(name, change = (config) => config, axis = 0) {
  const job = startCase(name), side = axis ? "height" : "width", output = job.outputs.at(-1);
  const scale = output[side] / output.crop[side];
  const radians = 2 * Math.PI / 32 / Math.max(1, scale), perRawPixel = radians * scale;
  const wave = Array.from(
    { length: job.input[side] },
    (_, at) => 30000 + 25000 * Math.sin(at * perRawPixel),
  );
  const plain = without(
    configOf(job),
    BAYER.GAINS | BAYER.SHADING | BAYER.TONE,
    RGB.MATRIX | RGB.SATURATION | RGB.GAMMA,
  );
  const picture = job.run(change(plain), { input: job.frame((x, y) => wave[axis ? y : x]) }).at(-1);
  const line = Array.from(
    { length: output[side] - 12 },
    (_, at) => samplesAt(picture, output, ...axis ? [20, at + 6] : [at + 6, 20])[0],
  );
  assert.ok(Math.max(...line) - Math.min(...line) > 150, `${name} shows the wave`);
  const sums = line.slice(2).map((level, at) =>
    level + line[at] - 2 * Math.cos(radians) * line[at + 1]
  );
  return (Math.max(...sums) - Math.min(...sums)) / 2;
}

test("PC1 is decoded as rpicam-apps decodes it", () => {
  const words = new Int32Array(unzipped("pc1/62x64-stride128.pc1.gz").buffer);
  const expected = shortsOf(unzipped("pc1/62x64.u16.gz")), row = new Uint16Array(64);
  for (let y = 0; y < 64; y++) {
    decompressRow(words, 32 * y, 62, 2048, row, 0);
    assert.deepEqual(row.subarray(0, 62), expected.subarray(62 * y, 62 * y + 62));
  }
});

Deno.test("PC1 is encoded to within half a step, which is finer where the picture is dark and smooth", () => {
  for (
    const [level, spread, most] of [[3000, 400, 8], [20000, 1500, 40], [58000, 6000, 72], [
      2048,
      63000,
      264,
    ]]
  ) {
    const pixels = new Uint16Array(4096).map((_, at) =>
      level + (at * at * 7919 + at * 104729) % spread & ~7
    );
    const words = new Int32Array(1024), back = new Uint16Array(4096);
    compressRow(pixels, 0, 4096, 2048, words, 0);
    decompressRow(words, 0, 4096, 2048, back, 0);
    assert.ok(pixels.every((pixel, at) => Math.abs(pixel - back[at]) <= most), `near ${level}`);
  }
});

test("every config of libpisp's obeys the rules", () => {
  const buffers = new Proxy({}, { get: () => ({ length: Infinity }) });
  for (const name of caseNames("back-end")) {
    const source = readCase(`back-end/${name}`);
    for (const frame of source.frames.keys()) {
      const bytes = configOf(source, frame), [bayer, rgb] = new Uint32Array(bytes.buffer, 112);
      const starts = { output0: [0], output1: [0] };
      assert.equal(
        brokenRule(readConfig(bytes, bayer, rgb), buffers, starts, true),
        undefined,
        name,
      );
    }
  }
});

/** The whole folder takes minutes. Its case `saturation` holds a fault of libcamera's. */
const DEVELOPED = Deno.env.get("CAMTOOL_TEST_EVERY_CONFIG")
  ? caseNames("back-end").filter((name) => name !== "saturation")
  : [
    "flip-mixed",
    "imx219-3280-zoom8",
    "imx477-2028-720p-lores",
    "imx477-2028-strides",
    "mono-imx296",
    "ov5647-2592-xrgb",
  ];

for (const name of DEVELOPED) {
  test(`libpisp's config ${name} gives the right colours, and no seam`, () => {
    assertColours(name);
    const seam = worstSeam(name);
    assert.ok(seam < 4, `${seam} levels`);
  });
}

test("saturation shifts give back what is taken from the gains", () => {
  assertColours("saturation", {}, (config) => {
    for (const colour of [0, 1, 2]) shortsOf(config)[2320 + colour] >>= config[5288 + colour];
    return config;
  });
});

test("a tile with a wrong phase, crop or address shows as a seam", () => {
  const name = "imx477-1332-vga";
  assert.ok(worstSeam(name) < 4);
  const changes = [
    (config) => add(config, tileField(1, 102), 3072),
    (config) => add(add(config, tileField(1, 54), 2), tileField(1, 58), -2),
    (config) => add(config, tileField(1, 4), 8),
  ];
  for (const change of changes) assert.ok(worstSeam(name, change) > 6, String(change));
});

test("each subtle fault changes the colours", () => {
  for (const fault of ["garbage", "unwritten", "swap", "gain", "noshading"]) {
    assert.throws(
      () => assertColours("imx477-1332-vga", { ispFaults: `${fault}@0` }),
      /, not /,
      fault,
    );
  }
  assertColours("imx477-1332-vga", { ispFaults: "garbage@1" });
});

test("tiles that break a rule lock the hardware up", () => {
  const breaches = {
    T1: [tileField(0, 0), 2],
    T2: [tileField(0, 16), 256],
    T3: [tileField(1, 12), 1],
    T4: [tileField(1, 54), 8],
    T5: [tileField(1, 126), 32],
    T6: [tileField(1, 144), 8],
    outside: [tileField(1, 146), 8],
  };
  for (const [rule, [at, amount]] of Object.entries(breaches)) {
    const job = startCase("imx477-1332-vga", { blank: true });
    assert.equal(
      job.run(add(configOf(job), at, amount), { input: job.ports.input.buffer() }),
      undefined,
    );
    assert.match(job.kernel.reports[0], new RegExp(rule));
  }
});

test("the driver refuses what it checks, and a stalled job ends only with the stream", () => {
  const job = startCase("imx477-1332-vga", { blank: true, ispFaults: "stall@0-0,refuse@2" });
  const queue = (config) => () => job.configs.enqueue(job.configs.buffer(config));
  assert.throws(queue(without(configOf(job), BAYER.INPUT)), /EIO/);
  assert.throws(queue(add(configOf(job), 6360, 128)), /EINVAL/);
  assert.throws(queue(add(configOf(job), 16716, 64)), /EINVAL/);
  const input = job.ports.input.buffer();
  assert.equal(job.run(configOf(job), { input }), undefined);
  for (const port of [job.configs, job.ports.input, ...job.pictures]) {
    port.call(IOCTL.STREAMOFF);
    port.start();
  }
  assert.ok(job.run(configOf(job), { input }));
  assert.throws(queue(configOf(job)), /EINVAL/);
});

test("temporal denoise averages with the history, scaled by the change of exposure", () => {
  const job = startCase("tdn-16bit", {}, ["tdn_input", "tdn_output"]);
  const [first, second] = [0, 1].map(() => job.ports.tdn_output.buffer());
  job.run(configOf(job), { input: job.frame(() => 10000), tdn_output: first });
  const input = job.frame((x) => 10000 * 30123 / 33000 + (x < 1000 ? 200 : 20000));
  job.run(configOf(job, 1), { input, tdn_input: first, tdn_output: second });
  const history = shortsOf(second.read()), black = Math.min(...job.params.blackLevels);
  assert.ok(Math.abs(history[500] - black - 9135) < 5, "noise is mostly left out");
  assert.equal(history[1500] - black, 29128, "a change is followed at once");
});

test("stitching takes the long exposure until that is bright, and then the short one", () => {
  const job = startCase("stitch-16bit", {}, ["stitch_input", "stitch_output"]);
  const plain = (frame) => {
    const config = without(
      configOf(job, frame),
      BAYER.GAINS | BAYER.SHADING | BAYER.TONE,
      RGB.MATRIX | RGB.GAMMA,
    );
    viewOf(config).setUint16(276, 0x8000 | 8192, true);
    return config;
  };
  const [short, long] = [0, 1].map(() => job.ports.stitch_output.buffer());
  job.run(plain(0), { input: job.frame(() => 25600), stitch_output: short });
  const input = job.frame((x) => x < 1000 ? 40960 : 61000);
  const [, picture] = job.run(plain(1), { input, stitch_input: short, stitch_output: long });
  const greenAt = (x) => samplesAt(picture, job.outputs[1], x, 100)[1];
  assert.deepEqual([greenAt(100), greenAt(400)], [40, 100]);
});
