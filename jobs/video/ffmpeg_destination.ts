/** Puts an ffmpeg between camtool's Matroska stream and the file, pipe or server that it is for. */

import { statSync } from "node:fs";
import { resolve } from "node:path";
import { checkWritable } from "../../formats/atomic_file.ts";
import { isStreamName, numberedName } from "../../formats/file_name.ts";
import { isServerAddress, parseServerAddress } from "../../formats/video/addresses.ts";
import type { FfmpegOutputJob } from "../../formats/video/ffmpeg_output/arguments.ts";
import { FfmpegSink } from "../../formats/video/ffmpeg_output/sink.ts";
import { tryEncoder } from "../../formats/video/ffmpeg_output/trial.ts";
import { type ByteSink, openLocalSink } from "../../formats/video/sinks.ts";
import type { PacketDestination } from "../recorder/open_output.ts";
import { pathFor } from "../recorder/packet_output.ts";

/** ffmpeg opens a regular file itself, as it must go back to finish the header. */
function isRegularFile(name: string): boolean {
  return !isStreamName(name) && (statSync(name, { throwIfNoEntry: false })?.isFile() ?? true);
}

export function tryFfmpegJob(job: FfmpegOutputJob, { target }: PacketDestination): Promise<void> {
  const toFile = typeof target === "string" && !isServerAddress(target) &&
    isRegularFile(numberedName(target, 0));
  return tryEncoder(job, toFile);
}

/** Each file gets an ffmpeg of its own. Where there is only one, it starts loading now. */
export async function throughFfmpeg(
  job: FfmpegOutputJob,
  output: PacketDestination,
): Promise<PacketDestination> {
  const { target, segmentUs, splits, openSink: openStream = openLocalSink } = output;
  const openSink = async (name: string): Promise<ByteSink> => {
    checkWritable(name);
    const place = isRegularFile(name)
      ? { path: resolve(name) }
      : { stream: await openStream(name) };
    return new FfmpegSink(job, { name, ...place });
  };
  if (target === undefined) return output;
  if (typeof target !== "string") {
    return { ...output, target: new FfmpegSink(job, { name: "the stream", stream: target }) };
  }
  if (isServerAddress(target)) {
    const server = parseServerAddress(target);
    return { ...output, target: new FfmpegSink(job, { name: target, server }) };
  }
  if (segmentUs || splits) return { ...output, openSink };
  return { ...output, target: await openSink(pathFor(target, 0)) };
}
