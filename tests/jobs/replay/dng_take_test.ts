import assert from "node:assert/strict";
import { concatenate } from "../../../formats/bytes.ts";
import { encodeDng } from "../../../formats/dng/write.ts";
import { openDngTake } from "../../../jobs/replay/dng_take.ts";
import { assertClose } from "../../support/close.ts";
import { scratchFolder } from "../../support/needs.ts";

/** The take of a folder with a small DNG for each shot. */
async function takeOf(shots, isRescaled, isHdr) {
  using scratch = scratchFolder();
  const format = {
    width: 16,
    height: 16,
    order: "RGGB",
    bitDepth: 8,
    packing: "none",
    strideBytes: 16,
  };
  shots.forEach((shot, at) => {
    const dng = encodeDng({
      format,
      data: new Uint8Array(256),
      description: {},
      shot: { model: "a", ...shot },
    });
    Deno.writeFileSync(scratch.path(`${at}.dng`), concatenate(dng));
  });
  const missing = [];
  const { mode, entries } = await openDngTake(scratch.folder, true, (text) => missing.push(text));
  return { mode, missing, entries: await Array.fromAsync(entries(isRescaled, isHdr)) };
}

Deno.test("the first DNG is seen 30 times more, and each answers the last request or the third last", async () => {
  const shots = [{ exposureUs: 5000, analogueGain: 20 }, { exposureUs: 50_000, analogueGain: 2 }];
  const { mode, entries } = await takeOf(shots, true);
  assertClose(mode, { exposureUs: { min: 10 }, analogueGain: { min: 1, max: 20 }, isMono: false });
  assertClose(entries, {
    length: 32,
    0: { askedId: 2, file: undefined, report: { requestId: 1, frameDurationUs: 1e6 / 30 } },
    30: { file: "0.dng", timestampNs: 0n },
    31: {
      ...{ file: "1.dng", askedId: 33, timestampNs: 33_333_333n, pixels: { sensorUs: 100_000 } },
      report: { requestId: 30, frameDurationUs: 50_000 },
    },
  });
  assert.equal((await takeOf(shots, false)).entries[31].report.requestId, 32);
});

Deno.test("HDR settles on both channels in turn, if the other comes within five files", async () => {
  const channels = async (longCount) => {
    const shots = [...Array(longCount).fill({ exposureUs: 8000 }), { exposureUs: 1000 }];
    const { entries } = await takeOf(shots, true, true);
    return entries.slice(28, 31).map(({ report }) => report.storedChannel?.hdrChannel).join();
  };
  assert.deepEqual([await channels(4), await channels(5)], ["long,short,long", ",,"]);
});

Deno.test("a DNG of another camera, or without the first one's kind of exposure, is left out", async () => {
  const shot = { exposureUs: 1000 };
  const { missing, entries } = await takeOf([shot, { ...shot, model: "b" }, {}, shot]);
  assert.match(missing.join("\n"), /^Frame 1 .* is from b, .*\nFrame 2 .* gives no exposure time/);
  assert.equal(entries.at(-1).sequence, 3);
  assertClose(await takeOf([{}, {}]), { mode: undefined, missing: [] });
});
