/** The lines `still NAME` and `text WORDS`. */

import { resolve } from "node:path";
import type { CameraSession } from "../../../camera/camera.ts";
import type { Rig } from "../../../camera/rig.ts";
import { nameForCamera } from "../../../formats/file_name.ts";
import { parseExifTags } from "../../../formats/picture.ts";
import { metadataOf } from "../../../jobs/control/changes.ts";
import { addTextStage } from "../../../jobs/control/live_text.ts";
import { type StillOrder, StillSaver } from "../../../jobs/control/still_saver.ts";
import type { AnnotateStage } from "../../../jobs/stages/api.ts";
import type { OwnStage } from "../../../jobs/stages/stage.ts";
import { type OptionValues, usageError } from "../../options/option.ts";
import type { PICTURE_FILE } from "../../options/shared/output.ts";
import { notice } from "../../terminal/messages.ts";
import { postProcessorOf } from "../post_processing.ts";
import { frameAnswer, type LineAnswer, type LineContext } from "./context.ts";

const savers = new WeakMap<Rig, StillSaver>();
const addedText = new WeakMap<CameraSession, Promise<AnnotateStage & OwnStage>>();

/** The first stage for text in the post-processing file, or else one that is added for it. */
function textStageOf(camera: CameraSession): AnnotateStage | Promise<AnnotateStage> {
  const own = postProcessorOf(camera)?.stages.find(({ name }) => name === "annotate_cv");
  if (own) return own as AnnotateStage;
  if (!addedText.has(camera)) addedText.set(camera, addTextStage(camera, notice));
  return addedText.get(camera)!;
}

export async function changeText(text: string, { rig, watch }: LineContext): Promise<LineAnswer> {
  if (!rig.cameras[0].running.outputs.length) throw usageError("Raw frames can have no text");
  const stages = await Promise.all(rig.cameras.map(textStageOf));
  return frameAnswer(
    await watch.next({ change: (_, at) => stages[at].text = text, take: metadataOf }),
  );
}

/** Under `vid`, `--quality` is the video's. */
function fileOptionsOf({ command, values }: LineContext): StillOrder["file"] {
  if (!("exif" in command.options)) return undefined;
  const { quality, restart, thumb, exif = [] } = values as OptionValues<typeof PICTURE_FILE>;
  const exifTags = parseExifTags(exif, () => {});
  return { quality, restartInterval: restart, thumbnail: thumb, exifTags };
}

function checkNotInUse(path: string, { values, rig }: LineContext): void {
  const names = ["output", "metadata", "save-pts", "lores-output", "copy-output"]
    .flatMap((option) => (values as Record<string, string>)[option] || [])
    .flatMap((name) => rig.cameras.map((_, at) => resolve(nameForCamera(name, at))));
  if (names.includes(resolve(path))) throw usageError(`This run is writing ${path} already`);
}

export async function saveStill(text: string, context: LineContext): Promise<LineAnswer> {
  const { rig, values, watch, letNextBegin } = context;
  const [, rawFlag, , name] = /^(?:(-r|--raw)(?:\s+|$))?(["']?)(.*)\2$/s.exec(text)!;
  if (!name) throw usageError("still needs a name, as in: still photo%d.jpg");
  if (!savers.has(rig)) savers.set(rig, new StillSaver(rig.cameras, notice));
  const added = await Promise.all(rig.cameras.map((camera) => addedText.get(camera) ?? []));
  const each = await savers.get(rig)!.save({
    name,
    raw: Boolean(rawFlag || values.raw),
    file: fileOptionsOf(context),
    stagesOf: (at) => [postProcessorOf(rig.cameras[at])?.stages ?? [], added[at]].flat(),
    checkPath: (path) => checkNotInUse(path, context),
    onTaken: letNextBegin,
  }, watch);
  const [{ width, height }] = each;
  const files = each.flatMap((one) => one.files);
  return { ...frameAnswer(each.map(({ metadata }) => metadata)), files, width, height };
}
