/** Tells the short frames of an HDR sequence from the long ones, where its DNGs do not say. */

import { openDng } from "../../formats/dng/read.ts";
import type { ShotInfo } from "../../formats/shot.ts";

/** Auto exposure seldom moves this far in one frame, and HDR's channels are further apart. */
const LEAST_RATIO = 1.5;
/** Lost frames leave a few of one channel in a row. More than this is no longer HDR. */
const MOST_ALIKE = 4;

export interface OpeningFile {
  path: string;
  shot: ShotInfo;
}

function sensorUsOf({ exposureUs, analogueGain }: ShotInfo): number {
  return (exposureUs || 1) * (analogueGain || 1);
}

/** Enough of a sequence's first files to hold both channels. Damage is reported when they are read. */
export async function openingFiles(paths: readonly string[]): Promise<OpeningFile[]> {
  const opened = await Promise.allSettled(
    paths.slice(0, MOST_ALIKE + 1).map(async (path) => ({
      path,
      shot: (await openDng(path)).shot,
    })),
  );
  return opened.flatMap((file) => file.status === "fulfilled" ? file.value : []);
}

/** Give the result each file's shot in turn. It compares each with the nearest that differs. */
export function channelGuesser(
  opening: readonly OpeningFile[],
): (shot: ShotInfo) => string | undefined {
  const aheadUs = opening.map(({ shot }) => sensorUsOf(shot)).reverse();
  let recentUs: number[] = [];
  return (shot) => {
    const ownUs = sensorUsOf(shot);
    const neighbours = recentUs.length < MOST_ALIKE ? [...aheadUs, ...recentUs] : recentUs;
    const otherUs = neighbours.findLast((us) => Math.max(us / ownUs, ownUs / us) >= LEAST_RATIO);
    recentUs = [...recentUs, ownUs].slice(-MOST_ALIKE);
    if (shot.hdrChannel || otherUs === undefined) return shot.hdrChannel;
    return ownUs < otherUs ? "short" : "long";
  };
}
