import assert from "node:assert/strict";
import { Session } from "./session.ts";
import { STILL_CHECKS } from "./still_checks.ts";
import { TRIAL_CHECKS } from "./trial_checks.ts";
import { VIDEO_CHECKS } from "./video_checks.ts";

/** A check is chosen by what the table says that a pass means. */
export function checkFor({ meaning }) {
  const fitting = [...STILL_CHECKS, ...VIDEO_CHECKS, ...TRIAL_CHECKS]
    .filter(([pattern]) => pattern.test(meaning));
  assert.equal(fitting.length, 1, `${fitting.length} checks fit "${meaning}"`);
  return fitting[0][1];
}

/** Throws if the line does not pass, and otherwise gives its account of frames, if it has one. */
export async function checkLine(line, setup) {
  await using session = new Session(line, setup);
  await checkFor(line)(session);
  return session.counts;
}
