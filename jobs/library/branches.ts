/** From `record`'s options to what a video goes to besides its main output. */

import { resolve } from "node:path";
import { checkOption } from "../../common/check_option.ts";
import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import { checkWritable } from "../../formats/atomic_file.ts";
import { prepareDatedPath } from "../../formats/dated_name.ts";
import { nameForCamera } from "../../formats/file_name.ts";
import { resolvePipeName } from "../../formats/video/pipes.ts";
import { checkOutputUse, isForViewers } from "../video/check_output.ts";
import { clipFormatFor, LONGEST_CLIP_SIDE_MS } from "../video/clip_options.ts";
import { checkIsCoded, copyFormatFor } from "../video/copy_output.ts";
import type { Branches } from "../video/open_outputs.ts";
import type { VideoFormat } from "../video/video_format.ts";
import type { VideoOptions } from "./api.ts";
import { CLIP_KEYS } from "./option_keys.ts";
import { noteUnknownKeys } from "./unknown_keys.ts";

const MOST_COPIES = 8;

function isName(name: string): boolean {
  return typeof name === "string" && name !== "";
}

export function checkBranchOptions(name: string | null, options: VideoOptions): void {
  const { copies = [], clips, keepListening, metadataPath } = options;
  const areNames = (names: readonly string[]): boolean =>
    Array.isArray(names) && names.length <= MOST_COPIES && names.every(isName);
  const isSide = (ms: number): boolean =>
    typeof ms === "number" && ms >= 0 && ms <= LONGEST_CLIP_SIDE_MS;
  checkOption("copies", copies, areNames, `a list of up to ${MOST_COPIES} names`);
  checkOption("clips", clips, (given) => typeof given === "object", "an object");
  checkOption("clips.motionName", clips?.motionName, isName, "a string");
  for (const key of ["beforeMs", "afterMs"] as const) {
    checkOption(`clips.${key}`, clips?.[key], isSide, `from 0 to ${LONGEST_CLIP_SIDE_MS}`);
  }
  if (name === null && !clips && !copies.length) {
    throw new CamtoolError("usage", "A recording without a name needs clips or copies");
  }
  const names = [name ?? "", ...copies].filter(isName);
  const places = [...names, metadataPath ?? ""].filter(isName).map((one) => resolve(one));
  if (copies.length && new Set(places).size < places.length) {
    throw new CamtoolError("usage", "Each of copies needs a name that no other output has");
  }
  if (keepListening && !names.some((one) => isForViewers(one, true))) {
    throw new CamtoolError("usage", "keepListening needs an output such as tcp://0.0.0.0:8554");
  }
}

/** By camera. It is empty for a recording that has only its main output. */
export async function branchesOf(
  name: string,
  format: VideoFormat,
  { copies: names = [], clips, keepListening }: VideoOptions,
  cameraCount: number,
  { stop, onNotice }: { stop: AbortSignal; onNotice: NoticeHandler },
): Promise<Branches[]> {
  noteUnknownKeys("record's clips", clips, CLIP_KEYS, onNotice);
  if (clips || names.length) checkIsCoded(format);
  if (clips?.motionName) await clipFormatFor(clips.motionName, format.codec);
  const copies = isForViewers(name, keepListening) ? [{ name, format }] : [];
  for (const name of names) copies.push({ name, format: await copyFormatFor(name, format.codec) });
  for (const copy of copies) {
    checkOutputUse(copy.name, copy.format, { hasSeveralFiles: false, keepListening });
  }
  return Array.from({ length: clips || copies.length ? cameraCount : 0 }, (_, at) => {
    const motionName = clips?.motionName && nameForCamera(clips.motionName, at);
    if (motionName) checkWritable(prepareDatedPath(motionName, 0));
    return {
      copies: copies.map((copy) => ({
        ...copy,
        name: resolvePipeName(nameForCamera(copy.name, at)),
      })),
      clips: clips && { ...clips, motionName },
      keepListening,
      stop,
    };
  });
}
