/** From a name or an address to the output that takes a stream's packets. */

import { checkWritable } from "../../formats/atomic_file.ts";
import { prepareDatedPath, remarkOnDay } from "../../formats/dated_name.ts";
import { hasCounter } from "../../formats/file_name.ts";
import { isNetworkAddress, isServerAddress } from "../../formats/video/addresses.ts";
import type { NetworkOptions } from "../../formats/video/network_sinks.ts";
import { isFifo } from "../../formats/video/pipes.ts";
import { isStdoutName, openFifoSink, openLocalSink } from "../../formats/video/sinks.ts";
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

/**
 * A socket or a FIFO is opened now, before any frame is taken, and the target is undefined if the
 * wait for its other end is stopped. A file or a server is opened when the first frame is ready.
 */
export async function openTarget(
  name: string | undefined,
  options: NetworkOptions,
): Promise<Destination["target"]> {
  if (!name) return undefined;
  // Only ffmpeg reaches a server, and it is never given a bare stream.
  if (isServerAddress(name) && options.container !== "bare") return name;
  if (isNetworkAddress(name)) {
    return (await import("../../formats/video/network_sinks.ts")).openNetworkSink(name, options);
  }
  if (isStdoutName(name)) return openLocalSink(name, options.stop);
  const path = prepareDatedPath(name, 0);
  const remark = remarkOnDay(name);
  if (remark) options.onNotice(remark);
  checkWritable(path);
  const isOneFifo = !hasCounter(name) && isFifo(path);
  return isOneFifo ? openFifoSink(path, options.stop, options.onNotice) : name;
}

export function openPacketOutput(
  { circularBytes, ...destination }: PacketDestination,
  makeMuxer: Destination["makeMuxer"],
): PacketOutput {
  const output = new SegmentedOutput({ ...destination, makeMuxer });
  return circularBytes ? new CircularOutput(output, circularBytes) : output;
}
