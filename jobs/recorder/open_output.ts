/** From a name or an address to the output that takes a stream's packets. */

import type { NoticeHandler } from "../../common/errors.ts";
import { checkWritable } from "../../formats/atomic_file.ts";
import { numberedName } from "../../formats/file_name.ts";
import { isNetworkAddress } from "../../formats/video/sinks.ts";
import type { Container } from "../../formats/video/track.ts";
import {
  CircularOutput,
  type Destination,
  type PacketOutput,
  SegmentedOutput,
} from "./packet_output.ts";

export interface PacketDestination extends Omit<Destination, "makeMuxer"> {
  /** Whether a new file begins after each pause. */
  splits?: boolean;
  /** Keeps only this much of the newest frames, and writes them at the end. */
  circularBytes?: number;
}

/** A socket is opened now, before any frame is taken; a file only when its first frame is ready. */
export async function openTarget(
  name: string | undefined,
  options: { listen: boolean; container: Container; stop: AbortSignal; onNotice: NoticeHandler },
): Promise<Destination["target"]> {
  if (name && isNetworkAddress(name)) {
    return (await import("../../formats/video/network_sinks.ts")).openNetworkSink(name, options);
  }
  if (name) checkWritable(numberedName(name, 0));
  return name;
}

export function openPacketOutput(
  { circularBytes, ...destination }: PacketDestination,
  makeMuxer: Destination["makeMuxer"],
): PacketOutput {
  const output = new SegmentedOutput({ ...destination, makeMuxer });
  return circularBytes ? new CircularOutput(output, circularBytes) : output;
}
