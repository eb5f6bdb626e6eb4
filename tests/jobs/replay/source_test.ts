import assert from "node:assert/strict";
import { ReplaySource } from "../../../jobs/replay/source.ts";
import { MODE } from "../../algorithms/model.ts";

const SHOT = { exposureUs: 10_000, analogueGain: 2, frameDurationUs: 33_000 };

/** The report of a frame that was shot as `SHOT`, when the replay asks for another exposure. */
async function replayed(exposureUs, analogueGain, options = {}) {
  const { meanLevel, isRescaled = true, wasFromFile = false } = options;
  const source = new ReplaySource({}, { mode: MODE, knowsExposure: true }, wasFromFile);
  source.isRescaled = isRescaled;
  const frameDurationUs = { min: 20_000, max: 40_000 };
  await source.start([], { id: 7, exposureUs, analogueGain, frameDurationUs });
  source.cue({ report: { ...SHOT, meanLevel, requestId: 1 } });
  return (await source.nextFrame()).report;
}

Deno.test("a sensor's own mean level follows the replay's exposure, up to full scale", async () => {
  const levelAt = async (...exposure) =>
    (await replayed(...exposure, { meanLevel: 8000 })).meanLevel;
  assert.equal(await levelAt(5000, 1), 2000);
  assert.equal(await levelAt(15_000, 4), 24_000);
  assert.equal(await levelAt(30_000, 8), 65_535);
});

Deno.test("a rescaled frame has the exposure that was asked for, and a length to hold it", async () => {
  assert.deepEqual(await replayed(30_000, 3), {
    exposureUs: 30_000,
    analogueGain: 3,
    frameDurationUs: 30_000,
    meanLevel: undefined,
    requestId: 7,
  });
  assert.equal((await replayed(5000, 1)).frameDurationUs, 20_000);
});

Deno.test("a frame keeps its exposure unless it is rescaled and came from a camera", async () => {
  for (const options of [{ isRescaled: false }, { wasFromFile: true }]) {
    const report = await replayed(5000, 1, { meanLevel: 8000, ...options });
    assert.deepEqual(report, { ...SHOT, meanLevel: 8000, requestId: 7 });
  }
});
