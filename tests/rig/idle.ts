// On the rig, camtool seems to run on an infinitely fast processor: the board's clock waits until
// it has nothing left to do. So what a test sees does not depend on how busy the host is.

import { readdirSync, readFileSync, readlinkSync } from "node:fs";
import { basename } from "node:path";
import { setImmediate, setTimeout } from "node:timers/promises";

/** A program that never rests still gets its frames, slowly. */
const LONGEST_WAIT_MS = 3000;
const LOOK_EVERY_MS = 2;

/** A thread that waits for a processor counts as running too. */
function isBusy(threadId) {
  try {
    return /\) [RD] [^)]*$/.test(readFileSync(`/proc/self/task/${threadId}/stat`, "latin1"));
  } catch {
    return false; // It has just ended.
  }
}

function areOthersBusy() {
  const ownId = basename(readlinkSync("/proc/thread-self"));
  return readdirSync("/proc/self/task").some((id) => id !== ownId && isBusy(id));
}

/** Waits until every other thread of this process sleeps, and this one has had their messages. */
export async function otherThreadsIdle() {
  const deadlineMs = performance.now() + LONGEST_WAIT_MS;
  // One look can miss work that passes between threads meanwhile, so two in a row must agree.
  for (let idleLooks = 0; idleLooks < 2 && performance.now() < deadlineMs;) {
    idleLooks = areOthersBusy() ? 0 : idleLooks + 1;
    await (idleLooks > 0 ? setImmediate() : setTimeout(LOOK_EVERY_MS));
  }
}
