/** Looks ahead in stored frames whose channels take turns, for the first frame of each other one. */

import type { SensorReport, StoredChannel } from "../../algorithms/sensor.ts";
import { frameBytes } from "../../formats/raw_format.ts";
import type { StoredFrames } from "./frames.ts";

/** Room for several channels, or for a few frames that were lost. */
const MOST_FRAMES_AHEAD = 8;

export interface ChannelFrame {
  report: SensorReport;
  bytes: Uint8Array;
}

function keyOf({ hdrChannel, agcChannel }: StoredChannel): string {
  return `${hdrChannel} ${agcChannel}`;
}

export async function framesOfOtherChannels(
  stored: StoredFrames,
  own: StoredChannel,
): Promise<ChannelFrame[]> {
  const found = new Map<string, ChannelFrame>();
  const bytes = new Uint8Array(frameBytes(stored.format));
  for (let index = 1; index < Math.min(stored.count, 1 + MOST_FRAMES_AHEAD); index++) {
    const report = (await stored.read(index, bytes))?.report;
    if (!report) continue;
    const channel = report.storedChannel;
    if (!channel || channel.hdrMode !== own.hdrMode) break;
    const key = keyOf(channel);
    if (key === keyOf(own) && found.size > 0) break;
    if (key !== keyOf(own) && !found.has(key)) found.set(key, { report, bytes: bytes.slice() });
  }
  return [...found.values()];
}
