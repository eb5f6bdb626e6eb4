/** From `vid`'s options to what its video goes to besides `-o`: copies, viewers, clips and lores. */

import type { CameraSession } from "../../../camera/camera.ts";
import { completeSize, type PictureWish } from "../../../camera/framing.ts";
import { describeSize } from "../../../common/geometry.ts";
import { checkWritable } from "../../../formats/atomic_file.ts";
import { prepareDatedPath } from "../../../formats/dated_name.ts";
import { formatForName } from "../../../formats/video/containers.ts";
import { resolvePipeName } from "../../../formats/video/pipes.ts";
import { WorkingOutputs } from "../../../jobs/recorder/detached_output.ts";
import type { FrameWriter } from "../../../jobs/recorder/frame_writer.ts";
import { checkOutputUse, isForViewers } from "../../../jobs/video/check_output.ts";
import {
  clipFormatFor,
  type ClipOptions,
  LONGEST_CLIP_SIDE_MS,
} from "../../../jobs/video/clip_options.ts";
import { checkIsCoded, copyFormatFor } from "../../../jobs/video/copy_output.ts";
import { type Branches, noLog } from "../../../jobs/video/open_outputs.ts";
import { openVideoWriter, trackOf, type VideoPlan } from "../../../jobs/video/open_video.ts";
import { type VideoFormat, videoFormatFor } from "../../../jobs/video/video_format.ts";
import { postProcessorOf } from "../../capture/post_processing.ts";
import { noteUnused, usageError } from "../../options/option.ts";
import { notice } from "../../terminal/messages.ts";
import type { VidValues } from "./options.ts";

const DEFAULT_LORES_WIDTH = 320;

type Copy = Branches["copies"][number];

export interface MoreOutputs extends Omit<Branches, "stop"> {
  lores?: Copy;
}

/** An address has no extension, so unless it says `?format=` it takes `--libav-format`. */
function withFormat(name: string, { "libav-format": given = "" }: VidValues): string {
  const named = `${name}${name.includes("?") ? "&" : "?"}format=${given}`;
  const takesIt = /^(tcp|udp):\/\//i.test(name) && !/[?&]format=/.test(name);
  return takesIt && formatForName(named).container ? named : resolvePipeName(name);
}

async function clipsOf(values: VidValues, format: VideoFormat): Promise<ClipOptions | undefined> {
  const { "motion-clip": motionName, control, keypress } = values;
  const [beforeMs, afterMs] = (["clip-before", "clip-after"] as const).map((name) => {
    const timeMs = values[name] === undefined ? undefined : values[name] / 1000;
    if ((timeMs ?? 0) <= LONGEST_CLIP_SIDE_MS) return timeMs;
    throw usageError(`--${name} can be at most ${LONGEST_CLIP_SIDE_MS / 60_000}min`);
  });
  if (motionName) {
    await clipFormatFor(motionName, format.codec);
    checkWritable(prepareDatedPath(motionName, 0));
  } else if (!control && !keypress) {
    const why = "only --motion-clip, or a line for -k or --control, starts a clip";
    return void noteUnused(values, ["clip-before", "clip-after"], why);
  }
  const isAsked = motionName || beforeMs !== undefined || afterMs !== undefined;
  return isAsked ? { beforeMs, afterMs, motionName } : undefined;
}

/** Takes one camera's options, and finds what is wrong with them before the camera is touched. */
export async function moreOutputsOf(values: VidValues, format: VideoFormat): Promise<MoreOutputs> {
  const { output = "", "keep-listening": keepListening } = values;
  const [copyName, loresName] = [values["copy-output"], values["lores-output"]]
    .map((name) => name && withFormat(name, values));
  const clips = await clipsOf(values, format);
  if (clips || copyName) checkIsCoded(format);
  const copies = isForViewers(output, keepListening) ? [{ name: output, format }] : [];
  if (copyName) {
    copies.push({ name: copyName, format: await copyFormatFor(copyName, format.codec) });
  }
  const lores = loresName
    ? { name: loresName, format: await videoFormatFor(loresName, {}) }
    : undefined;
  const all = [...copies, ...lores ? [lores] : []];
  for (const { name, format } of all) {
    const isCircular = name === output && Boolean(values.circular);
    checkOutputUse(name, format, { hasSeveralFiles: false, keepListening, isCircular });
  }
  if (keepListening && !all.some(({ name }) => isForViewers(name, true))) {
    throw usageError("--keep-listening needs an output such as tcp://0.0.0.0:8554");
  }
  return { copies, keepListening, clips, lores };
}

export function checkFindsMotion(values: VidValues, camera: CameraSession): void {
  const stages = postProcessorOf(camera)?.stages ?? [];
  if (!values["motion-clip"] || stages.some(({ name }) => name === "motion_detect")) return;
  throw usageError("--motion-clip needs a --post-process-file with a motion_detect stage");
}

/** A side that is not given follows the main picture's shape. */
export function loresWish(values: VidValues, main: PictureWish): PictureWish {
  const { "lores-width": width, "lores-height": height } = values;
  const wish = width || height
    ? { width, height }
    : { width: Math.min(DEFAULT_LORES_WIDTH, main.width || Infinity) };
  const shape = main.width && main.height ? { width: main.width, height: main.height } : undefined;
  return shape ? completeSize(wish, shape) : wish;
}

export async function openWriter(
  plan: VideoPlan,
  values: VidValues,
  { lores, ...more }: MoreOutputs,
  stop: AbortSignal,
): Promise<FrameWriter> {
  if (!lores && !more.clips && !more.copies.length) return openVideoWriter(plan);
  const working = new WorkingOutputs(notice);
  const branches = { ...more, working, stop };
  if (!lores) return openVideoWriter({ ...plan, branches });
  const { camera, output: { segmentUs, splits, wrap }, encoder: { keyframeInterval } } = plan;
  const track = trackOf(camera, lores.format.codec, values.shutter, 1);
  if (track.width > plan.track.width || track.height > plan.track.height) {
    throw usageError(
      `The small picture, ${describeSize(track)}, must fit in the main one, ` +
        describeSize(plan.track),
    );
  }
  const { TwoStreamWriter } = await import("../../../jobs/video/two_streams.ts");
  const writer = await openVideoWriter({
    ...{ camera, track, picture: 1, onNotice: notice },
    // Its one output is a copy, so that it opens by name and cannot hold up the main stream.
    format: { ...lores.format, ffmpeg: undefined },
    encoder: { keyframeInterval },
    output: { segmentUs, splits, wrap, log: noLog() },
    branches: { copies: [lores], keepListening: more.keepListening, working, stop },
  });
  const main = await openVideoWriter({ ...plan, branches }).catch(async (error) => {
    await writer.finish().catch(() => {});
    throw error;
  });
  const onFailure = (error: unknown): void => working.fail(lores.name, error);
  return new TwoStreamWriter(main, {
    ...{ writer, onFailure },
    ...{ waits: camera.waitsForConsumer, onNotice: notice },
  });
}
