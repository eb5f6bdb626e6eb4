// Seeded mixes of the faults that faults_test.ts tries one at a time. CAMTOOL_RIG_SEEDS=FIRST-LAST
// runs other seeds, or more of them.

import { Random } from "../../sources/sim/random.ts";
import { testNeeding } from "../support/needs.ts";
import { CAMERAS } from "./cameras.ts";
import { assertRecordingTrue, CHANGING_LIGHT, recordRaw } from "./raw_frames.ts";
import { RIG_NEEDS, startRig } from "./rig.ts";

const [FIRST_SEED, LAST_SEED] = (Deno.env.get("CAMTOOL_RIG_SEEDS") ?? "1-2").split("-").map(Number);
const FAULTY_FRAMES = { first: 10, count: 30 };
/** Only a later timestamp of the same stream can give away a frame that raised no interrupt. */
const CLEAR_FRAMES_AROUND_STALL = 3;

function randomFaults(random) {
  const frames = (most) =>
    Array.from(
      { length: random.below(most + 1) },
      () => FAULTY_FRAMES.first + random.below(FAULTY_FRAMES.count),
    );
  // Interrupts tend to be lost together.
  const lostEndFrames = frames(3);
  const lostStartFrames = [
    ...frames(2),
    ...lostEndFrames.filter(() => random.below(2)).map((index) => index + random.below(2)),
  ];
  const isClear = (stall) =>
    [...lostStartFrames, ...lostEndFrames]
      .every((lost) => Math.abs(lost - stall) > CLEAR_FRAMES_AROUND_STALL);
  return {
    lostStartFrames,
    lostEndFrames,
    stallFrames: frames(1).filter(isClear),
    readerLagFrames: frames(2),
    readerLagMs: [15, 40, 120, 400][random.below(4)],
    i2cErrorFrames: frames(3),
    i2cGoodCount: random.below(4),
    i2cErrorCount: 1 + random.below(2),
  };
}

testNeeding(RIG_NEEDS, "frames stay true and counted through random faults", async (test) => {
  await using rig = await startRig();
  for (let seed = FIRST_SEED; seed <= LAST_SEED; seed++) {
    for (const [place, { sensor, receiver, modes }] of CAMERAS.entries()) {
      const random = new Random(seed, place);
      const faults = randomFaults(random);
      const framerate = random.below(4) ? 0 : 30;
      await test.step(`seed ${seed}: ${sensor} on ${receiver}`, async () => {
        await rig.plugIn({ sensor, receiver, ...CHANGING_LIGHT, ...faults });
        const options = `--mode ${modes[0]} --framerate ${framerate} --frames 40`;
        try {
          assertRecordingTrue(await recordRaw(rig, options));
        } catch (error) {
          throw new Error(`${error.message}\nWith ${options} and ${JSON.stringify(faults)}`);
        }
      });
    }
  }
});
