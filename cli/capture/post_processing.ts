/** `--post-process-file` and `--lores-*`: each camera's stages, which are loaded only if asked for. */

import type { CameraSession } from "../../camera/camera.ts";
import type { CapturedFrame } from "../../camera/frame.ts";
import type { Rig } from "../../camera/rig.ts";
import type { LoresWish, PostProcessor } from "../../jobs/stages/post_processor.ts";
import { noteUnused } from "../options/option.ts";
import { notice } from "../terminal/messages.ts";
import type { CaptureValues } from "./camera_options.ts";

const LORES_OPTIONS = ["lores-width", "lores-height", "lores-par"] as const;
/** The size in rpicam-apps' manual. */
const DEFAULT_LORES = { width: 128, height: 96 };

const attached = new WeakMap<CameraSession, PostProcessor>();

/** A side of 0 asks for nothing, and scripts often give it. */
function noteUnusedLores(values: CaptureValues, why: string): void {
  if ("lores-output" in values && values["lores-output"]) return;
  noteUnused(values, LORES_OPTIONS.filter((name) => values[name]), why);
}

function loresOf(values: CaptureValues, inFile: LoresWish | undefined): LoresWish {
  if ("lores-output" in values && values["lores-output"]) {
    if (inFile) notice("The stages look at the picture of --lores-output, not the file's lores");
    return {};
  }
  if (inFile) {
    noteUnusedLores(values, "the post-processing file sets the small picture");
    return inFile;
  }
  const { "lores-width": width, "lores-height": height, "lores-par": keepsShape } = values;
  if (width || height) return { width, height, keepsShape };
  notice("There is no --lores-width, so the stages get a small picture of 128x96");
  return { ...DEFAULT_LORES, keepsShape };
}

async function load(
  values: CaptureValues,
  label: string,
  takesStills: boolean,
): Promise<PostProcessor | undefined> {
  const path = values["post-process-file"];
  if (!path) return void noteUnusedLores(values, "there is no --post-process-file");
  const [{ loadStageFile }, { PostProcessor }] = await Promise.all([
    import("../../jobs/stages/stage_file.ts"),
    import("../../jobs/stages/post_processor.ts"),
  ]);
  const file = await loadStageFile(path, notice);
  const stages = file.stages.filter(({ merging }) => takesStills || !merging);
  if (stages.length < file.stages.length) notice("Ignoring the hdr stage: it is for stills");
  const inspects = stages.some(({ inspect }) => inspect);
  if (!inspects) noteUnusedLores(values, "no stage looks at the small picture");
  const lores = inspects ? loresOf(values, file.lores) : undefined;
  return new PostProcessor(stages, lores, (message) => notice(label + message));
}

/** It goes before the cameras are opened, so that a mistake in a file costs no time. */
export async function loadPostProcessors(
  each: readonly CaptureValues[],
  takesStills = false,
): Promise<(PostProcessor | undefined)[]> {
  const processors = [];
  for (const [at, values] of each.entries()) {
    processors.push(await load(values, each.length > 1 ? `Camera ${at}: ` : "", takesStills));
  }
  return processors;
}

export function attachPostProcessors(
  { cameras }: Rig,
  processors: readonly (PostProcessor | undefined)[],
): void {
  for (const [at, processor] of processors.entries()) {
    cameras[at].usePictureHooks(processor);
    if (processor) attached.set(cameras[at], processor);
  }
}

export function postProcessorOf(camera: CameraSession): PostProcessor | undefined {
  return attached.get(camera);
}

/** The shots as they come, or with an `hdr` stage, each merged with the frames that follow it. */
export async function* mergedShots(
  shots: AsyncIterable<readonly (CapturedFrame | undefined)[]>,
  rig: Rig,
): AsyncGenerator<readonly (CapturedFrame | undefined)[]> {
  const processors = rig.cameras.map((camera) => attached.get(camera));
  if (!processors.some((processor) => processor?.mergesStills)) return yield* shots;
  const { mergeStills } = await import("../../jobs/stages/merged_stills.ts");
  for await (const frames of shots) yield await mergeStills(frames, rig, processors, notice);
}
