import assert from "node:assert/strict";
import { openDng } from "../../../formats/dng/read.ts";
import { frameBytes } from "../../../formats/raw_format.ts";
import { decodeLosslessJpeg, readLosslessJpeg } from "../../../formats/jpeg/lossless_decode.ts";
import { Workspace } from "../../../formats/kernels/workspace.ts";
import { scratchFolder } from "../../support/needs.ts";
import { seeded } from "../pictures.ts";
import { buildDng, losslessJpeg, testSamples, text } from "./builder.ts";
import { readDng } from "./readers.ts";

const fixture = (name) => Deno.readFileSync(new URL(`../../fixtures/dng/${name}`, import.meta.url));

async function readWithNotices(file) {
  using scratch = scratchFolder();
  Deno.writeFileSync(scratch.path("a.dng"), file);
  const dng = await openDng(scratch.path("a.dng"));
  const [frame, notices] = [new Uint8Array(frameBytes(dng.format)), []];
  await dng.decodeInto(frame, (notice) => notices.push(notice));
  return { samples: new Uint16Array(frame.buffer), notices: notices.join("\n") };
}

Deno.test("picamera2's count of rows in place of a strip's length is overlooked", async () => {
  for (const bits of [12, 16]) {
    const file = fixture(`strip-count-${bits}.dng`);
    const { samples } = await readDng(file);
    assert.deepEqual(new Uint8Array(samples.buffer), fixture(`strip-count-${bits}.expected.raw`));
    await assert.rejects(readDng(file.subarray(0, -1)), { kind: "input", message: /cut short/ });
  }
  for (const bits of [8, 10, 12, 14, 16]) {
    for (const photometric of [32803, 34892]) {
      const raw = { 279: ["long", [44]], 262: ["short", [photometric]] };
      assert.deepEqual((await readDng(buildDng({ bits, raw }))).samples, testSamples(60, 44, bits));
    }
  }
});

Deno.test("a strip that really is short is refused, though other bytes follow it", async () => {
  for (const statedBytes of [45, 3960]) {
    const file = buildDng({
      raw: { 257: ["long", [45]], 278: undefined, 279: ["long", [statedBytes]] },
    });
    await assert.rejects(readDng(file), { kind: "input", message: /60x45 samples claims/ });
  }
});

Deno.test("words that claim to be packed samples give a notice", async () => {
  const file = buildDng({ bits: 16, raw: { 258: ["short", [12]] } });
  assert.match((await readWithNotices(file)).notices, /rows have 120 bytes each.* take 90/);
  await assert.rejects(readDng(file), { kind: "input", message: /may be damaged/ });
});

Deno.test("PiDNG's miscoded lamp is undone, with a notice", async () => {
  const { samples, notices } = await readWithNotices(fixture("ljpeg-16-lamp.dng"));
  assert.match(notices, /PiDNG's miscoding/);
  // The picture has 12 bits at the top of each word, which one wrong bit would spoil from there on.
  assert.ok(samples.every((sample) => sample % 16 === 0));
  assert.equal(samples.filter((sample) => sample === 65520).length, 36);
  assert.equal(samples.reduce((sum, sample) => sum + sample), 68_016_208);
});

Deno.test("the same miscoding from an unknown writer is refused", async () => {
  const file = fixture("ljpeg-16-lamp.dng");
  file[new TextDecoder("latin1").decode(file).indexOf("PiDNG\0")] = 88;
  await assert.rejects(readDng(file), { kind: "input", message: /276 bits .* are left/ });
});

Deno.test("a PiDNG that codes large differences rightly is read in silence", async () => {
  const file = buildDng({
    bits: 16,
    jpeg: { predictor: 6, widen: 2 },
    main: { 305: text("PiDNG") },
  });
  assert.deepEqual(await readWithNotices(file), { samples: testSamples(60, 44, 16), notices: "" });
});

Deno.test("lossless JPEG may be padded with ones or zeros, but must add up", () => {
  const decode = (bytes) =>
    decodeLosslessJpeg(new Workspace(), readLosslessJpeg(Uint8Array.from(bytes)), () => {});
  // Five differences of 0 take two bits each, so the last byte is 00111111.
  const flat = losslessJpeg(Array(5).fill(2048), { columns: 5, bits: 12 });
  assert.deepEqual(flat.slice(-4), [0, 0x3f, 255, 0xd9]);
  const ending = (...bytes) => [...flat.slice(0, -3), ...bytes];
  const sound = [
    [0x3f, 255, 0xd9],
    [0, 255, 0xd9],
    [0x3f],
    [0x3f, 0, 0, 0],
    [0x3f, 255, 0, 255, 0, 255, 0xd9],
    [0x3f, 255, 255, 255, 0xd9],
    [0x3f, 255, 0xd9, 1, 2, 3],
  ];
  for (const bytes of sound) assert.equal(decode(ending(...bytes)).hasStrayBits, false);
  assert.equal(decode(ending(0x15, 255, 0xd9)).hasStrayBits, true);
  assert.throws(() => decode(ending(0x3f, 0x5a, 255, 0xd9)), /14 bits .* are left/);
  assert.throws(() => decode(ending(255, 0xd9)), /cut short/);
  assert.throws(() => decode(losslessJpeg([1, 4096, 3], { columns: 3, bits: 12 })), /over 12 bits/);

  const rows = losslessJpeg(Array(10).fill(2048), { columns: 5, bits: 12, restartRows: 1 });
  assert.throws(() => decode(rows.toSpliced(rows.lastIndexOf(0xd0) - 1, 0, 0x5a)), /are left/);
});

Deno.test("mangled PiDNG data never crashes the repair, and is mostly refused", async () => {
  const original = fixture("ljpeg-16-lamp.dng");
  const random = seeded(5);
  let refusedCount = 0;
  for (let round = 0; round < 200; round++) {
    const file = original.slice();
    const at = 800 + random(8000);
    file.copyWithin(at, at + 1 + random(40), at + 300);
    await readWithNotices(file).catch((error) => {
      assert.equal(error.kind, "input", error.stack);
      refusedCount++;
    });
  }
  assert.ok(refusedCount > 150, `${refusedCount}`);
});
