/** What a replay says of the group and the scenes that a recording was made with. */

import type { ReplayRemark } from "./run.ts";
import type { Take } from "./take.ts";

/** The other cameras' statistics are not in a recording, so nothing can be decided from them again. */
export function groupFindings({ group, plugins }: Take, isRescaled: boolean): ReplayRemark[] {
  if (!group) return [];
  const place = `This was camera ${group.camera} in a group of ${group.count}`;
  if (!isRescaled) {
    return [{
      text: `${place}. What the group decided is read from the recording, not decided again`,
    }];
  }
  const who = plugins?.length ? "the group's algorithms and plug-ins" : "the group's algorithms";
  return [{
    text: `${place}, and ${who} also saw the others. Here it runs alone, so its exposure and ` +
      "colour may not be those that the group would choose",
    isWarning: true,
  }];
}

export function sceneFinding(name: string, sequence: number, isFollowed: boolean): ReplayRemark {
  const change = `The scene changed to ${JSON.stringify(name)} at frame ${sequence}`;
  return isFollowed
    ? { text: `${change}, and so did the replay's tuning` }
    : { text: `${change}, but this replay keeps the tuning that it was given`, isWarning: true };
}
