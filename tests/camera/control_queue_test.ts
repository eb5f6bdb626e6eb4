import assert from "node:assert/strict";
import { ControlQueue } from "../../camera/control_queue.ts";
import { immediateRun, withManualModes } from "../../jobs/stills/capture_each.ts";

/**
 * Runs three settings on a sensor that answers the request made from frame n in frame n + 3. Gives,
 * for each frame that was taken, its number, the exposure that it had, and its brightness.
 */
function run({ lost = [], mixed = [] } = {}) {
  const queue = new ControlQueue(
    [1, 2, 3].map((k) => ({ exposure: { ExposureTime: k }, picture: { Brightness: k } })),
  );
  const [state, asked, taken] = [{ ExposureTime: 0, Brightness: 0 }, [], []];
  let id = 0;
  for (let frame = 0; frame < 20; frame++) {
    const answered = asked.findLast(({ from }) => from <= frame - 3);
    if (lost.includes(frame)) continue;
    const { controls, isTaken } = queue.beforeFrame(
      mixed.includes(frame) ? undefined : answered?.id,
    );
    Object.assign(state, ...controls);
    if (isTaken) taken.push([frame, answered.exposure, state.Brightness]);
    asked.push({ id: ++id, from: frame, exposure: state.ExposureTime });
    queue.afterFrame(id);
  }
  return taken;
}

Deno.test("settings land on consecutive frames, each with its own exposure and picture controls", () => {
  assert.deepEqual(run(), [[3, 1, 1], [4, 2, 2], [5, 3, 3]]);
});

Deno.test("a setting whose frame is lost or mixed is sent again, and the order holds", () => {
  for (const fault of [{ lost: [4] }, { mixed: [4] }]) {
    assert.deepEqual(run(fault), [[3, 1, 1], [8, 2, 2], [11, 3, 3]]);
  }
});

Deno.test("only settings that act at once share a run, and each is made complete", () => {
  const auto = { ExposureTimeMode: 0, AnalogueGainMode: 0, ExposureTime: 500, AnalogueGain: 2 };
  const entries = [{ Contrast: 2 }, { AeEnable: false, ExposureTime: 100 }, { AnalogueGain: 4 }, {
    ExposureValue: 1,
  }];
  assert.deepEqual(immediateRun(entries, auto), [
    { exposure: {}, picture: { Contrast: 2 } },
    { exposure: { AeEnable: false, ExposureTime: 100, AnalogueGain: 2 }, picture: {} },
    { exposure: { AeEnable: false, ExposureTime: 100, AnalogueGain: 4 }, picture: {} },
  ]);
  // The gain would still have to find its level.
  assert.deepEqual(immediateRun([withManualModes({ ExposureTime: 100 })], auto), []);
  assert.deepEqual(
    immediateRun([{ AeEnable: true }], { ...auto, ExposureTimeMode: 1, AnalogueGainMode: 1 }),
    [],
  );
});
