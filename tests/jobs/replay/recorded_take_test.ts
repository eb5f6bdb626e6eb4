import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { openRecordedTake } from "../../../jobs/replay/recorded_take.ts";
import { Replay } from "../../../jobs/replay/replay.ts";
import { openRecording } from "../../../sources/recording/reader.ts";
import { assertClose } from "../../support/close.ts";
import { ROOT, scratchFolder } from "../../support/needs.ts";

const FIXTURE = `${ROOT}/tests/fixtures/recording_v1`;

/** The entries of a copy of the two-frame recording, after a change to its list of frames. */
async function takeWith(change, removed) {
  using scratch = scratchFolder();
  cpSync(FIXTURE, scratch.path("take"), { recursive: true });
  const list = scratch.path("take", "frames.jsonl");
  Deno.writeTextFileSync(list, change(Deno.readTextFileSync(list)));
  if (removed) Deno.removeSync(scratch.path("take", removed));
  const missing = [];
  const take = await openRecordedTake(scratch.path("take"), (line) => missing.push(line));
  const entries = await Array.fromAsync(take.entries(false));
  return { entries, files: entries.map(({ file }) => file), missing: missing.join("\n") };
}

Deno.test("a recording's frames have their own rate and exposure", async () => {
  const { entries, files, missing } = await takeWith((text) => text);
  assert.deepEqual([files, missing], [["000000.dng", "000001.dng"], ""]);
  assertClose(entries[1].pixels.sensorUs, 7992 * 2);
  assertClose((await openRecording(FIXTURE, assert.fail)).fps, 30, 0.01);
});

Deno.test("a frame without its file stays as a stand-in, and each other loss is told", async () => {
  const lost = await takeWith((text) => text, "000000.dng");
  assert.deepEqual(lost.files, [undefined, "000001.dng"]);
  assert.match(lost.missing, /^Frame 0 is left out[^\n]*$/);
  const gap = await takeWith((text) => text.replace('{"id":3,', '{"id":4,'));
  assert.match(gap.missing, /^[^\n]*lack 1 of the frames .* before frame 1$/);
  const unlisted = await takeWith((text) => text.slice(0, text.indexOf("\n") + 1));
  assert.match(unlisted.missing, /cut short after 1 whole/);
  const torn = await takeWith((text) => text.slice(0, -9), "000001.dng");
  assert.match(torn.missing, /cut short after 1 whole/);
});

Deno.test("any one option that differs from the recorded ones has frames rescaled", async () => {
  const isRescaled = async (given) => {
    await using replay = await Replay.open(FIXTURE, { onNotice() {}, onMissing() {}, ...given });
    await replay.start({ outputs: [] });
    return /rescaled/.test(replay.findings()[0].text);
  };
  const { options } = JSON.parse(Deno.readTextFileSync(`${FIXTURE}/recording.json`));
  assert.equal(await isRescaled(options), false);
  const changes = { compat: !options.compat, fastConvergence: !options.fastConvergence };
  for (const change of Object.entries({ ...changes, blackLevel: 1000 })) {
    assert.ok(await isRescaled(Object.fromEntries([change])), change[0]);
  }
});
