// Each piece of advice at the edge of where it is given, and the scene of the sweep.
import assert from "node:assert/strict";
import { advise } from "../../tuning/lint/advice.ts";
import { tuningJsonSchema } from "../../tuning/lint/json_schema.ts";
import { findNonFinite } from "../../tuning/lint/sweep.ts";
import { measureGreyScene } from "../../tuning/lint/sweep_scene.ts";
import { assertClose } from "../support/close.ts";
import { findingsOf, listing } from "./support.ts";

/** The paths that are warned of in blocks, given by name. `written` stands for the blocks' text. */
function warned(blocks, { written, sensor } = {}) {
  const algorithms = Object.entries(blocks).map(([name, parameters]) => (
    { name: `rpi.${name}`, parameters, value: written ?? parameters, path: [name] }
  ));
  return advise(algorithms, sensor).map(({ path }) => path.join(".")).join(" ");
}

Deno.test("each row of a matrix must sum to within 0.01 of 1", () => {
  const rows = (...ccm) => warned({ ccm: { ccms: [{ ccm }] } });
  assert.equal(rows(1.51, -0.3, -0.2, -0.4, 1.49, -0.1, 0.1, -0.6, 1.5), "");
  assert.equal(
    rows(1.5, -0.3, -0.2, -0.4, 1.489, -0.1, 0.1, -0.6, 1.511),
    "ccm.ccms.0.ccm.3 ccm.ccms.0.ccm.6",
  );
});

Deno.test("grey world is mentioned only where Bayes was asked for, or partly given", () => {
  const awb = { bayes: 1 };
  assert.equal(warned({ awb }, { written: {} }), "");
  assert.equal(warned({ awb }), "awb");
  assert.equal(warned({ awb: { ...awb, priors: [] } }, { written: {} }), "awb");
  assert.equal(warned({ awb: { bayes: 0, priors: [] } }), "");
});

Deno.test("a mode may reach the ends of the curve, and no further", () => {
  const ends = (lo, hi) => {
    const modes = { auto: { lo, hi } };
    return warned({ awb: { bayes: 1, priors: [], ct_curve: [3000, 1, 1, 6000, 1, 1], modes } });
  };
  assert.equal(ends(3000, 6000), "");
  assert.equal(ends(2999, 6001), "awb.modes.auto.lo awb.modes.auto.hi");
});

Deno.test("only the first fall of a gamma curve's levels, or of a profile's stages, is pointed at", () => {
  const gamma = (...gamma_curve) => warned({ contrast: { gamma_curve } });
  assert.equal(gamma(0, 900, 10, 900, 20, 950), "");
  assert.equal(gamma(0, 900, 10, 899, 20, 800), "contrast.gamma_curve.3");
  const exposure_modes = { normal: { shutter: [5, 5, 4, 3], gain: [2, 1] } };
  assert.equal(
    warned({ agc: { exposure_modes } }),
    "agc.exposure_modes.normal.shutter.2 agc.exposure_modes.normal.gain.1",
  );
});

Deno.test("a channel is absent from the number of AGC's channels up", () => {
  const hdr = { Night: { cadence: [0, 1, 2], channel_map: { short: 1, long: 2 } } };
  const two = { channels: [{}, { channel_constraints: [{ channel: 1 }, { channel: 2 }] }] };
  assert.equal(
    warned({ agc: two, hdr }),
    "agc.channels.1.channel_constraints.1.channel hdr.Night.cadence.2 hdr.Night.channel_map.long",
  );
  assert.match(warned({ hdr }), /^hdr.Night.cadence.1 /);
  assert.equal(warned({ agc: { channels: NaN }, hdr }), "");
});

Deno.test("a list as spatial_gain is pointed out unless a curve overrides it", () => {
  const gain = (Night) => warned({ hdr: { Night } });
  assert.equal(gain({ spatial_gain: [0, 2] }), "hdr.Night.spatial_gain");
  assert.equal(
    gain({ spatial_gain: [0, 2], spatial_gain_curve: 2 }) + gain({ spatial_gain: 2 }),
    "",
  );
});

Deno.test("a black level is doubted 256 from each that the sensor is known to have", () => {
  const sensor = { blackLevel: 4096, otherBlackLevel: 1024 };
  const doubted = (black_level) => warned({ black_level }, { sensor });
  const own = { black_level_r: 4351, black_level_g: 769 };
  assert.equal(doubted({ ...own, black_level: 3840 }), "black_level.black_level");
  assert.equal(
    doubted({ ...own, black_level: 0, black_level_b: 768 }),
    "black_level.black_level_b",
  );
});

Deno.test("aberration needs all of its tables or none, and vignetting at most its full strength", () => {
  const tables = { lut_rx: [], lut_ry: [], lut_bx: [] };
  const cacs = [{}, tables, { ...tables, lut_by: [] }];
  assert.deepEqual(cacs.map((cac) => warned({ cac })), ["", "cac", ""]);
  const alscs = [1, 1.01].map((luminance_strength) => warned({ alsc: { luminance_strength } }));
  assert.deepEqual(alscs, ["", "alsc.luminance_strength"]);
});

Deno.test("a mode's name is doubted only near a standard one that is missing", () => {
  const doubted = (metering_modes) => warned({ agc: { metering_modes } });
  assert.equal(doubted({ spott: {}, mine: {} }), "agc.metering_modes.spott");
  assert.equal(doubted({ spott: {}, spot: {} }), "");
});

Deno.test("a flag or a whole number is pointed out only where libcamera would read it otherwise", async () => {
  const messages = async (text) => (await findingsOf(text)).map(({ message }) => message).join("|");
  const contrast = (ce_enable) =>
    messages(listing({ "rpi.contrast": { gamma_curve: [0, 0, 65535, 65535], ce_enable } }));
  assert.match(await contrast(false), /is false, which libcamera cannot read here; write 0/);
  assert.equal(await contrast(true) + await contrast(0), "");
  const black = (block) => messages(listing({ "rpi.black_level": block }));
  assert.match(await black({ black_level: 4000.6 }), /is 4000.6, .* write 4001/);
  assert.equal(await black({ black_level_g: 900, black_level_gb: 900 }), "");
  assert.match(await black({ black_level_gb: 900 }), /camtool's own/);
  assert.match(await messages(listing({ "rpi.dpc": { enabled: 0 } })), /takes as true/);
  assert.equal(await messages(listing({ "rpi.dpc": { enabled: false } })), "");
});

Deno.test("text that libcamera refuses is found at its own place", async () => {
  const places = async (text) =>
    (await findingsOf(text)).filter(({ message }) => /libcamera refuses/.test(message))
      .map(({ line, column }) => `${line}:${column}`).join();
  assert.equal(await places('{"rpi.dpc": {"comment": "\uFFFD"}}'), "1:26");
  assert.equal(await places('{"rpi.dpc"\n: {}}'), "2:1");
  assert.equal(await places('\t{"rpi.dpc": {\n\t}}'), "1:1");
  assert.equal(await places("version: 1\nalgorithms:\n  - Agc:\n      a: [1\n\t, 2]\n"), "5:1");
});

Deno.test("the JSON Schema bounds a curve by its widest column, and needs a target only for pisp", () => {
  const schema = tuningJsonSchema({ target: "pisp" });
  const blocks = schema.allOf[0].properties.algorithms.items.properties;
  const { properties, required } = blocks["rpi.ccm"].else;
  assertClose(properties.saturation.anyOf[1].items, { minimum: 0, maximum: 10_000_000 });
  const gains = blocks["rpi.hdr"].else.additionalProperties.properties.spatial_gain_curve;
  assertClose(gains.anyOf[1].items, { minimum: 0, maximum: 16 });
  assert.deepEqual([required, blocks["rpi.dpc"].else.required], [["ccms"], undefined]);
  assert.deepEqual(schema.required, ["version", "algorithms", "target"]);
  assert.deepEqual(tuningJsonSchema().required, ["version", "algorithms"]);
});

Deno.test("the first number that is not finite is found, by the keys that lead to it", () => {
  assert.deepEqual(findNonFinite({ a: null, b: [{ c: 1 }, { d: [1, NaN] }] }), ["b", "1", "d"]);
  assert.deepEqual(findNonFinite({ a: Float32Array.of(1, Infinity) }), ["a"]);
  assert.equal(findNonFinite({ a: "text", b: [1], c: undefined }), undefined);
});

Deno.test("the sweep's scene spans five stops about its mean, as each target measures it", () => {
  const measure = (target, g) =>
    measureGreyScene({ r: g / 2, g, b: g / 4 }, {
      ...{ target, colourGains: { r: 2, g: 1, b: 4 }, wantCells: true },
    });
  // The shades are a geometric series from 1/9 towards 32/9.
  const meanLevel = 9000 * 31 / (32 ** (1 / 200) - 1) / 9 / 200;
  const { zones, frameLuma, histogram, cells, focus } = measure("pisp", 9000);
  assertClose(frameLuma.sum / frameLuma.count, meanLevel, 0.1);
  const means = [zones.r, zones.g, zones.b].map((sums) => sums[1023] / zones.count[1023]);
  assertClose(means, [meanLevel / 2, meanLevel, meanLevel / 4], 0.1);
  const ends = (counts) => [counts.findIndex(Boolean), counts.findLastIndex(Boolean)];
  assert.deepEqual([ends(histogram), focus.contrast.length], [[15, 491], 64]);
  assert.deepEqual([cells.r[767], cells.saturatedShare[0]], [4500, 0]);
  // Here the darkest shade is at 1/8 of full scale, and 119 of them are under 98%.
  const bright = measure("bcm2835", 9 * 8192);
  assert.deepEqual(ends(bright.histogram), [16, 127]);
  assert.deepEqual([bright.zones.count[0], bright.agcRegions.count[14]], [119, 200]);
  assert.deepEqual([bright.cells.g[0], bright.cells.saturatedShare[0]], [65_535, 1]);
});
