import assert from "node:assert/strict";
import { viewOf } from "../../../formats/bytes.ts";
import { isDng, openDng } from "../../../formats/dng/read.ts";
import { frameBytes } from "../../../formats/raw_format.ts";
import { scratchFolder } from "../../support/needs.ts";
import { seeded } from "../pictures.ts";
import { buildDng, cornerGainMaps, fractions } from "./builder.ts";
import { readDng } from "./readers.ts";

const withRaw = (raw, options) => buildDng({ raw, ...options });
const sized = (width, height) => ({
  256: ["long", [width]],
  257: ["long", [height]],
  278: undefined,
});

function looping() {
  const file = buildDng();
  viewOf(file).setUint32(file.length - 4, viewOf(file).getUint32(4, true), true);
  return file;
}

Deno.test("each kind of unusable file is refused on opening, with its cause", async () => {
  using scratch = scratchFolder();
  const cases = [
    [new Uint8Array(0), /is empty/],
    [new TextEncoder().encode("Not a picture"), /is not a DNG/],
    [Uint8Array.of(73, 73, 43, 0, 8, 0, 0, 0), /64-bit TIFF/],
    [buildDng({ main: { 50706: undefined } }), /TIFF file but not a DNG/],
    [buildDng().subarray(0, 2000), /cut short/],
    [looping(), /form a loop/],
    [withRaw({ 262: ["short", [34892]], 277: ["short", [3]] }), /not a mosaic/],
    [
      withRaw({
        33421: ["short", [6, 6]],
        33422: ["byte", [..."110112112110201021112110110112021201"].map(Number)],
      }),
      /X-Trans/,
    ],
    [
      withRaw({ 33421: ["short", [4, 4]], 33422: ["byte", [..."0011001111221122"].map(Number)] }),
      /not a Bayer/,
    ],
    [withRaw({ 339: ["short", [3]] }), /floating-point/],
    [withRaw({ 259: ["short", [52546]] }), /JPEG XL/],
    [withRaw(sized(30_000, 30_000)), /at most 300 megapixels/],
    [withRaw(sized(16_000, 16_000)), /16000x16000 samples claims 3960 bytes/],
    [withRaw(sized(16_000, 16_000), { jpeg: {} }), /16000x16000 samples claims/],
    [withRaw(sized(16_000, 16_000), { deflate: 1 }), /16000x16000 samples claims/],
    [withRaw({ ...sized(16_000, 16_000), 279: undefined }), /cut short/],
    [withRaw({ 322: ["long", [2 ** 31]] }, { tile: [16, 16] }), /tiles are/],
    [withRaw({ 278: ["long", [4]] }), /1 of its 11 strips/],
    [withRaw({ ...sized(600, 600), 322: ["long", [1]] }, { tile: [16, 1] }), /over 65536 tiles/],
    [
      withRaw({
        257: ["long", [440]],
        273: ["long", Array(10).fill(8)],
        279: ["long", Array(10).fill(3960)],
      }),
      /strips overlap/,
    ],
    [withRaw({ 50829: ["long", [0, 0, 45, 60]] }), /active area/],
    [withRaw({ 50714: ["short", [5000]] }), /black level/],
  ];
  for (const [file, message] of cases) {
    Deno.writeFileSync(scratch.path("a.dng"), file);
    await assert.rejects(openDng(scratch.path("a.dng")), { kind: "input", message });
  }
  await assert.rejects(openDng(scratch.path("none.dng")), {
    kind: "input",
    message: /none.dng: No such file/,
  });
  await assert.rejects(openDng(scratch.folder), { kind: "input", message: /not a regular file/ });
  assert.equal(isDng(Uint8Array.of(73, 73)), false);
});

Deno.test("damage in the samples, or a file cut after opening, is an input error", async () => {
  await assert.rejects(readDng(buildDng({ jpeg: {} }).fill(0xff, 900, 904)), {
    kind: "input",
    message: /corrupt or cut short/,
  });
  await assert.rejects(readDng(buildDng({ deflate: 1 }).fill(7, 900, 904)), {
    kind: "input",
    message: /corrupt/,
  });
  using scratch = scratchFolder();
  Deno.writeFileSync(scratch.path("a.dng"), buildDng());
  const dng = await openDng(scratch.path("a.dng"));
  Deno.truncateSync(scratch.path("a.dng"), 1000);
  await assert.rejects(dng.decodeInto(new Uint8Array(frameBytes(dng.format))), {
    kind: "input",
    message: /it has 1000 bytes/,
  });
});

function assertFinite(value, where) {
  if (typeof value === "object") Object.values(value).forEach((item) => assertFinite(item, where));
  else if (typeof value !== "string") assert.ok(Number.isFinite(value), where);
}

Deno.test("mangled files open with finite values, or give a one-line input error", async () => {
  using scratch = scratchFolder();
  const matrix = fractions([0.6, -0.1, 0, -0.3, 1.1, 0.2, 0, 0.1, 0.6]);
  const rich = {
    width: 16,
    height: 8,
    raw: {
      50713: ["short", [2, 2]],
      50714: fractions([1, 2, 3, 4]),
      50717: ["long", [4000]],
      50720: ["short", [8, 4]],
      50829: ["long", [2, 2, 8, 16]],
      51009: cornerGainMaps(14, 6, Array(4).fill([1, 2, 3, 4])),
      51041: ["double", [1e-4, 1e-6]],
    },
    main: {
      50721: matrix,
      50722: matrix,
      50964: matrix,
      50778: ["short", [17]],
      50779: ["short", [21]],
      50728: fractions([0.5, 1, 0.6]),
    },
    exif: { 33434: fractions([0.01]), 37382: fractions([2]) },
  };
  const originals = [
    buildDng({ ...rich, inSubIfd: true }),
    buildDng({ ...rich, bigEndian: true, deflate: 2, stripRows: 3 }),
    buildDng({
      width: 16,
      height: 8,
      tile: [8, 8],
      jpeg: { components: 2, restartRows: 2, predictor: 5 },
    }),
    Deno.readFileSync(new URL("../../fixtures/dng/version1_compressed.dng", import.meta.url)),
  ];
  const random = seeded(2);
  const outcomes = { opened: 0, refused: 0 };
  for (let round = 0; round < 2400; round++) {
    const file = originals[round % originals.length].slice();
    for (let left = 1 + random(4); left > 0; left--) {
      file[random(file.length)] = [0, 255, random(14), random(256)][random(4)];
    }
    Deno.writeFileSync(
      scratch.path("a.dng"),
      random(10) ? file : file.subarray(0, random(file.length)),
    );
    try {
      const { format, description, shot, decodeInto } = await openDng(scratch.path("a.dng"));
      assertFinite({ format, description, shot }, `round ${round}`);
      assert.ok(frameBytes(format) < 1e6);
      await decodeInto(new Uint8Array(frameBytes(format)));
      outcomes.opened++;
    } catch (error) {
      assert.equal(error.kind, "input", `round ${round}: ${error.stack}`);
      assert.match(error.message, /^.*a\.dng.*$/);
      outcomes.refused++;
    }
  }
  assert.ok(outcomes.opened > 300 && outcomes.refused > 300, JSON.stringify(outcomes));
});
