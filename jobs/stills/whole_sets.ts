import type { CapturedSet, FrameFeed } from "../../camera/rig.ts";
import { CamtoolError } from "../../common/errors.ts";

/** How long a group may go without an instant that every camera has. */
const WAIT_FOR_WHOLE = { instants: 30, timeUs: 20e6 };

/** Pictures of different moments would match no others, so for stills only whole instants count. */
export async function nextWholeSet(
  feed: FrameFeed,
  stop?: AbortSignal,
): Promise<CapturedSet | undefined> {
  let firstNs: bigint | undefined;
  for (let instants = 0; !stop?.aborted; instants++) {
    const set = await feed.nextSet();
    if (!set || set.isWhole) return set;
    set[Symbol.dispose]();
    const waitedUs = Number(set.timestampNs - (firstNs ??= set.timestampNs)) / 1000;
    if (instants < WAIT_FOR_WHOLE.instants || waitedUs < WAIT_FOR_WHOLE.timeUs) continue;
    throw new CamtoolError(
      "timeout",
      "The cameras never all had a frame of the same instant. Try a lower --framerate",
    );
  }
}
