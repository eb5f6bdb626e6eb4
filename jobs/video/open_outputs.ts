/** Opens all that takes one coded stream: its main output, its copies, its viewers and its clips. */

import type { CameraSession } from "../../camera/camera.ts";
import type { NoticeHandler } from "../../common/errors.ts";
import { hasDate } from "../../formats/dated_name.ts";
import { hasCounter } from "../../formats/file_name.ts";
import { isNetworkAddress, shownName } from "../../formats/video/addresses.ts";
import { muxerMaker } from "../../formats/video/containers.ts";
import type { EncoderOptions } from "../../formats/video/encoders.ts";
import { openLocalSink } from "../../formats/video/sinks.ts";
import type { VideoTrack } from "../../formats/video/track.ts";
import { DetachedOutput, FannedOutput, WorkingOutputs } from "../recorder/detached_output.ts";
import { FrameLog } from "../recorder/frame_log.ts";
import { openPacketOutput, openTarget, type PacketDestination } from "../recorder/open_output.ts";
import type { PacketOutput } from "../recorder/packet_output.ts";
import { isForViewers } from "./check_output.ts";
import type { ClipOptions } from "./clip_options.ts";
import type { Clips } from "./clips.ts";
import { fittedTo } from "./copy_output.ts";
import type { SoundOptions } from "./sound_options.ts";
import { type VideoFormat, writtenContainer } from "./video_format.ts";

/** What a stream goes to besides its main output. */
export interface Branches {
  copies: readonly { name: string; format: VideoFormat }[];
  /** Makes each copy with a `tcp://` address a place for viewers. */
  keepListening?: boolean;
  clips?: ClipOptions;
  /** For two streams that are one recording. */
  working?: WorkingOutputs;
  /** Ends a wait for a reader or a client. */
  stop: AbortSignal;
}

export interface VideoOutputPlan {
  /** Where the pictures come from. Its source may offer an encoder. */
  camera: CameraSession;
  format: VideoFormat;
  track: VideoTrack;
  encoder: EncoderOptions;
  output: PacketDestination;
  branches?: Branches;
  sound?: SoundOptions;
  onNotice: NoticeHandler;
}

const MAIN_NAME = "the main output";

export function noLog(): FrameLog {
  return new FrameLog({ metadataFormat: "jsonl" });
}

/** Checks the plan with ffmpeg, and gives the call that opens the main output. */
export async function prepareOutput(plan: VideoOutputPlan): Promise<() => Promise<PacketOutput>> {
  const { camera, format: { ffmpeg, container }, track, encoder: options, output, sound } = plan;
  const open = (destination: PacketDestination): PacketOutput =>
    openPacketOutput(destination, muxerMaker(container, track));
  if (!ffmpeg) return () => Promise.resolve(open(output));
  const { throughFfmpeg, tryFfmpegJob } = await import("./ffmpeg_destination.ts");
  const hasFixedRate = camera.running.fps !== undefined;
  const job = { ...ffmpeg, track, options, hasFixedRate, hasSound: sound !== undefined };
  await tryFfmpegJob(job, output);
  return async () => open(await throughFfmpeg(job, output));
}

/** A copy is cut into files as the main output is, if its name can tell them apart. */
async function openCopy(
  plan: VideoOutputPlan,
  { keepListening, stop }: Branches,
  { name, format }: Branches["copies"][number],
): Promise<PacketOutput> {
  const { track, onNotice, output: { segmentUs, splits, wrap } } = plan;
  if (isForViewers(name, keepListening)) {
    const { Viewers } = await import("./viewers.ts");
    const viewers = await Viewers.open(name, format.container, track, onNotice);
    return fittedTo(viewers, name, format, onNotice, true);
  }
  const container = writtenContainer(format);
  const target = await openTarget(name, { listen: false, container, stop, onNotice });
  const hasFiles = !isNetworkAddress(name) && (hasCounter(name) || hasDate(name));
  const output = {
    ...{ target, log: noLog(), openSink: (path: string) => openLocalSink(path, stop) },
    ...hasFiles ? { segmentUs, splits, wrap } : { hasOneFile: true },
  };
  try {
    const open = await prepareOutput({ ...plan, format, output });
    return fittedTo(await open(), name, format, onNotice);
  } catch (error) {
    if (typeof target === "object") await target.close().catch(() => {});
    throw error;
  }
}

async function openClips(plan: VideoOutputPlan, options: ClipOptions): Promise<Clips> {
  const { camera, track: { codec }, onNotice } = plan;
  const openFile = async (path: string, format: VideoFormat): Promise<PacketOutput> => {
    const output = { target: path.replaceAll("%", "%%"), log: noLog(), hasOneFile: true };
    const open = await prepareOutput({ ...plan, format, output });
    return fittedTo(await open(), path, format, onNotice);
  };
  const { Clips } = await import("./clips.ts");
  return new Clips({ ...options, codec, waits: camera.waitsForConsumer, openFile, onNotice });
}

/** If it fails, it closes `main` too. */
export async function withBranches(
  main: PacketOutput,
  plan: VideoOutputPlan,
  branches: Branches,
): Promise<{ output: PacketOutput; clips?: Clips }> {
  const { camera: { waitsForConsumer: waits }, onNotice } = plan;
  const { working = new WorkingOutputs(onNotice) } = branches;
  const detach = (output: PacketOutput, name: string): PacketOutput =>
    new DetachedOutput(output, {
      waits,
      onSkip: () => onNotice(`Frames are being lost, as ${shownName(name)} is behind`),
      onFailure: (error) => working.fail(name, error),
    });
  const outputs = [detach(main, MAIN_NAME)];
  // Without a target, it only counts the frames and logs them.
  if (plan.output.target !== undefined) working.add(MAIN_NAME);
  try {
    for (const copy of branches.copies) {
      outputs.push(detach(await openCopy(plan, branches, copy), copy.name));
      working.add(copy.name);
    }
    const clips = branches.clips && await openClips(plan, branches.clips);
    if (clips) working.add("the clips");
    return { output: new FannedOutput([...outputs, ...clips ? [clips] : []], working), clips };
  } catch (error) {
    await Promise.allSettled(outputs.map((output) => output.close()));
    throw error;
  }
}
