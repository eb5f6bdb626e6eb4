import assert from "node:assert/strict";
import { noteUnsettled, SettlingWatch } from "../../../jobs/stills/settling.ts";
import { nextWholeSet } from "../../../jobs/stills/whole_sets.ts";

const timestampOf = (count, frameUs) => 7_000_000_000n + BigInt(count * frameUs * 1000);

function frameOf(unsettled, frameDurationUs, metadata) {
  const names = ["exposure", "colour", "focus"];
  const settled = Object.fromEntries(names.map((name) => [name, !unsettled.includes(name)]));
  const analysis = { settled, metadata };
  return { unsettled, metadata, analysis, source: { report: { frameDurationUs } } };
}

/** How many frames are passed over, and what is said, if all are alike. Request 5 is awaited. */
function waitOn(unsettled, frameUs, { metadata, set, camera = {}, notAwaited } = {}) {
  const said = [];
  const watch = new SettlingWatch([camera], [5], (text) => said.push(text), notAwaited);
  const frames = [frameOf(unsettled, frameUs, { RequestId: 5, ...metadata })];
  const instant = { frames, present: frames, isWhole: true, isInStep: true, ...set };
  for (let count = 0; count < 999; count++) {
    const timestampNs = timestampOf(count, frameUs);
    if (watch.isReady({ ...instant, timestampNs })) return [count, ...said];
  }
}

Deno.test("settling is given up after both 60 frames and 2 s, and focus after 250 frames", () => {
  assert.deepEqual(waitOn([], 50_000), [0]);
  assert.deepEqual(
    waitOn(["exposure", "colour"], 50_000),
    [60, "Shooting although exposure and colour had not settled"],
  );
  assert.equal(waitOn(["colour"], 10_000)[0], 200);
  assert.equal(waitOn(["focus"], 50_000)[0], 250);
  assert.deepEqual(waitOn(["colour"], 50_000, { notAwaited: ["colour"] }), [0]);
});

Deno.test("slow frames get 15 frames and 10 s, unless focus or a change is still to come", () => {
  assert.equal(waitOn(["exposure"], 1e6)[0], 15);
  assert.equal(waitOn(["exposure"], 500_000)[0], 20);
  assert.equal(waitOn(["focus"], 1e6)[0], 250);
  assert.deepEqual(
    waitOn([], 1e6, { metadata: { RequestId: 4 } }),
    [60, "Shooting although the last change of settings had not settled"],
  );
});

Deno.test("a still waits for a change of scene, and for a group to be whole and in step", () => {
  const sets = [{ set: { isWhole: false } }, { set: { isInStep: false } }];
  for (const more of [...sets, { camera: { isChangingScene: true } }]) {
    assert.equal(waitOn([], 50_000, more)[0], 60);
  }
  // libcamera's AfStateFailed.
  assert.deepEqual(waitOn([], 50_000, { metadata: { AfState: 3 } }), [
    0,
    "Autofocus found no focus",
  ]);
});

Deno.test("what has been given up on is not named again when the picture is kept", () => {
  const said = [];
  const frames = [["colour", "focus"], ["exposure", "focus"]].map((one) => frameOf(one, 1, {}));
  noteUnsettled(frames, (text) => said.push(text), new Set(["colour"]));
  noteUnsettled([frameOf([], 1, {})], (text) => said.push(text));
  assert.deepEqual(said, ["Shooting although focus and exposure had not settled"]);
});

Deno.test("a whole instant is awaited for both 30 instants and 20 s, and the rest are released", async () => {
  const feedOf = (frameUs, wholeAt = 999) => ({
    released: 0,
    nextSet() {
      const isWhole = this.released === wholeAt;
      const timestampNs = timestampOf(this.released, frameUs);
      return { isWhole, timestampNs, [Symbol.dispose]: () => this.released++ };
    },
  });
  for (const [frameUs, instants] of [[1e6, 30], [100_000, 200]]) {
    assert.ok((await nextWholeSet(feedOf(frameUs, instants))).isWhole);
    await assert.rejects(nextWholeSet(feedOf(frameUs, instants + 1)), { kind: "timeout" });
  }
  assert.equal(await nextWholeSet(feedOf(1, 0), AbortSignal.abort()), undefined);
});
