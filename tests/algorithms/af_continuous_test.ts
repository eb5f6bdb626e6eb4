import assert from "node:assert/strict";
import { Random } from "../../sources/sim/random.ts";
import { replayed } from "../jobs/replay/support.ts";
import { ROOT, scratchFolder } from "../support/needs.ts";
import { changesAfterFocus, focusModel, followSubject } from "./focus_model.ts";

const [SCANNING, FOCUSED, FAILED] = [1, 2, 3];

const jump = (from, to, atFrame) => (frame) => frame < atFrame ? from : to;

function assertEndsAt(results, dioptres, context) {
  const { state, position } = results.at(-1);
  assert.ok(state === FOCUSED && Math.abs(position - dioptres) < 0.2, `${context}: ${position}`);
}

Deno.test("of 80 subjects that jump once, at most 8 end over 0.5 dioptre out", () => {
  for (const seed of [1, 2, 3]) {
    const random = new Random(seed);
    const misses = Array.from({ length: 80 }, () => {
      const [from, to] = [random.between(0, 12), random.between(0, 12)];
      const { position } = followSubject(400, jump(from, to, 10 + random.below(101))).at(-1);
      return { error: Math.abs(position - to), distance: Math.abs(to - from) };
    }).filter(({ error }) => error > 0.5);
    assert.ok(misses.length <= 8, `seed ${seed}: ${misses.length}`);
    // These change the contrast by less than the tuning's retrigger_ratio.
    assert.ok(misses.every(({ distance }) => distance < 1));
  }
});

Deno.test("a jump at any moment of a scan is followed, and never reported as a failure", () => {
  for (const [from, to] of [[4, 7], [9, 2]]) {
    for (let atFrame = 10; atFrame < 100; atFrame += 3) {
      const results = followSubject(300, jump(from, to, atFrame));
      assertEndsAt(results, to, `${from} to ${to} at frame ${atFrame}`);
      assert.ok(results.every(({ state }) => state !== FAILED));
    }
  }
});

Deno.test("a triggered search scans again too, but gives up on a subject that never rests", () => {
  const controls = { AfMode: "auto", AfTrigger: "start" };
  assertEndsAt(followSubject(200, jump(4, 7, 50), { controls }), 7, "triggered");
  const fading = followSubject(400, () => 1, { controls, contrastFactor: (at) => 0.99 ** at });
  assert.ok(fading.slice(250).every(({ state }) => state !== SCANNING));
});

Deno.test("a blank wall is scanned once", () => {
  const [model, random] = [focusModel(), new Random(1)];
  const results = Array.from({ length: 400 }, () => model.frame([200 + 4 * random.gaussian()]));
  const { position } = results[130];
  assert.ok(results.slice(130).every((now) => now.state === FAILED && now.position === position));
});

Deno.test("one odd frame starts no scan", () => {
  const results = followSubject(300, () => 4, { contrastFactor: (at) => at === 150 ? 0.5 : 1 });
  assert.equal(changesAfterFocus(results), 0);
});

Deno.test("the state holds still under phase noise of 4, 6 and 8 units", () => {
  for (const units of [4, 6, 8]) {
    for (const dioptres of [0, 1, 2.5, 5, 8, 12]) {
      const random = new Random(units, 2 * dioptres);
      const phaseNoise = () => units * random.gaussian();
      const results = followSubject(600, () => dioptres, { hasPhase: true, phaseNoise });
      assert.equal(changesAfterFocus(results), 0, `${units} units at ${dioptres} dioptres`);
    }
  }
});

Deno.test("a real move is reported at once without noise, and within four frames with it", () => {
  for (const [units, to, frames] of [[0, 4, 1], [6, 6, 4]]) {
    const random = new Random(1);
    const phaseNoise = () => units * random.gaussian();
    const results = followSubject(200, jump(3, to, 100), { hasPhase: true, phaseNoise });
    assert.ok(results.slice(100, 100 + frames).some(({ state }) => state === SCANNING));
    assert.equal(changesAfterFocus(results), 2);
  }
});

Deno.test("the phase grid lies over the mode's crop, as it did not in the first release", () => {
  const endOf = (revision) => {
    const model = focusModel({
      revision,
      hasPhase: true,
      geometry: {
        sensorSize: { width: 4000, height: 3000 },
        crop: { x: 1000, y: 750, width: 2000, height: 1500 },
      },
      subject: [0, 0, 0.125, 1],
      controls: { AfMode: "continuous", AfWindows: [{ x: 1000, y: 900, width: 250, height: 600 }] },
    });
    return Array.from({ length: 30 }, () => model.frame([1], [-50, 50], [300])).at(-1).position;
  };
  assert.deepEqual([endOf(undefined), endOf(1)], [12, 0]);
});

Deno.test("the first release's continuous focus replays as it was, failure included", async () => {
  const fixture = `${ROOT}/tests/fixtures/recording_v1_focus`;
  const { findings, frames } = await replayed(fixture);
  assert.match(findings, /identical to the live ones in all 28 saved/);
  const { AfState, LensPosition } = frames.at(-1).metadata;
  assert.deepEqual([AfState, LensPosition.toFixed(2)], [FAILED, "1.25"]);

  using scratch = scratchFolder();
  for (const { name } of Deno.readDirSync(fixture)) {
    Deno.copyFileSync(`${fixture}/${name}`, scratch.path(name));
  }
  const header = JSON.parse(Deno.readTextFileSync(scratch.path("recording.json")));
  Deno.writeTextFileSync(
    scratch.path("recording.json"),
    JSON.stringify({ ...header, algorithms: 2 }),
  );
  const now = await replayed(scratch.folder);
  assert.match(now.findings, /first differs .*LensPosition/);
  assert.equal(now.frames.at(-1).metadata.AfState, SCANNING);
});
