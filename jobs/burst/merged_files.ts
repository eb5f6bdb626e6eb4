/** Merges the frames of files, and gives the result as a camera that has one frame. */

import { withoutRepeats } from "../../algorithms/controller.ts";
import type { CameraSession } from "../../camera/camera.ts";
import { cameraWithPlugins, type OpeningOptions } from "../../camera/open_camera.ts";
import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import { describeFormat, frameBytes } from "../../formats/raw_format.ts";
import type { NoiseProfile } from "../../formats/shot.ts";
import { type BurstLevels, BurstMerger } from "../../isp/burst/burst_merger.ts";
import type { StoredFacts, StoredFrames } from "../../sources/files/frames.ts";
import { openStoredFrames } from "../../sources/files/open.ts";
import { StoredSource } from "../../sources/files/source.ts";
import { rawOf } from "../raw/frame_dng.ts";
import {
  exposureRatios,
  type FrameExposure,
  levelsOf,
  mergedDescription,
  remarkOnUse,
} from "./reference.ts";

export interface MergeRun {
  threads?: number;
  /** Ends the merge, which then rejects with the signal's reason. */
  stop?: AbortSignal;
  onProgress?(done: number, total: number): void;
}

type Options = OpeningOptions & { onNotice: NoticeHandler };

function cameraOf(stored: StoredFrames, options: Options): Promise<CameraSession> {
  return cameraWithPlugins({ source: new StoredSource(stored), stored }, options);
}

function nameOf({ path, count }: StoredFrames, index: number): string {
  return count > 1 ? `frame ${index} of ${path}` : path;
}

async function readFrame(
  file: StoredFrames,
  index: number,
  into: Uint8Array,
): Promise<StoredFacts> {
  const facts = await file.read(index, into);
  if (facts) return facts;
  throw new CamtoolError("input", `Cannot merge ${nameOf(file, index)}, which cannot be read`);
}

function exposureOf(
  { shot, recorded }: StoredFrames,
  { report }: StoredFacts,
): FrameExposure | undefined {
  if (recorded?.knowsExposure) return report;
  const { exposureUs, analogueGain } = shot ?? {};
  return exposureUs ? { exposureUs, analogueGain: analogueGain || 1 } : undefined;
}

function checkAlike(file: StoredFrames, last: StoredFrames): void {
  const [own, wanted] = [file, last].map(({ format }) => describeFormat(format));
  if (own === wanted && file.format.strideBytes === last.format.strideBytes) return;
  throw new CamtoolError(
    "input",
    `Cannot merge ${file.path}, which is ${own}, with ${last.path}, which is ${wanted}`,
  );
}

/** What the tuning and the algorithms make of a file's only frame. */
async function examine(
  stored: StoredFrames,
  options: Options,
): Promise<{ levels: BurstLevels; noise?: NoiseProfile }> {
  await using camera = await cameraOf(stored, options);
  await camera.start({ pictures: [], bufferCount: 1, keepsHistory: false });
  using frame = (await camera.nextFrame())!;
  return { levels: levelsOf(frame), noise: rawOf(frame).params.noise };
}

/** The frames are aligned to the last one, whose exposure, colour and tuning the result has. */
export async function openMergedFiles(
  paths: readonly string[],
  given: Options,
  { threads, stop, onProgress }: MergeRun = {},
): Promise<CameraSession> {
  const options = { ...given, onNotice: withoutRepeats(given.onNotice) };
  const files: StoredFrames[] = [];
  for (const path of paths) {
    files.push(await openStoredFrames(path, options.rawFormat, options.onNotice));
  }
  const last = files.at(-1)!;
  for (const file of files) checkAlike(file, last);
  const total = files.reduce((sum, { count }) => sum + count, 0);
  if (total === 1) {
    options.onNotice(`${last.path} holds one frame, so there is nothing to merge`);
    return await cameraOf(last, options);
  }

  using merger = new BurstMerger(last.format, threads);
  const facts = await readFrame(last, last.count - 1, merger.input);
  const withOneFrame = (copyTo: (bytes: Uint8Array) => void): StoredFrames => ({
    ...last,
    count: 1,
    read(_index, into): Promise<StoredFacts> {
      copyTo(into);
      return Promise.resolve(facts);
    },
  });
  const { levels, noise } = await examine(
    withOneFrame((into) => into.set(merger.input.subarray(0, frameBytes(last.format)))),
    options,
  );
  await merger.begin(levels);
  const reference = exposureOf(last, facts);
  let done = 1;
  for (const file of files) {
    for (let index = 0; index < file.count - Number(file === last); index++) {
      stop?.throwIfAborted();
      const own = exposureOf(file, await readFrame(file, index, merger.input));
      const ratio = await merger.add(reference && own && exposureRatios(reference, own));
      if (ratio !== undefined) {
        throw new CamtoolError(
          "input",
          `Cannot merge ${nameOf(file, index)}: it is ${Math.abs(Math.log2(ratio)).toFixed(1)} ` +
            `stops ${ratio > 1 ? "darker" : "brighter"} than the last frame, and the limit is 1`,
        );
      }
      onProgress?.(++done, total);
    }
  }
  const merged = await merger.finish();
  const remark = remarkOnUse(merged);
  if (remark) options.onNotice(remark);
  const description = {
    ...last.description,
    blackLevels: levels.blackLevels,
    ...mergedDescription(last.description, noise, levels, merged),
  };
  return cameraOf({ ...withOneFrame(merged.copyTo), format: merged.format, description }, options);
}
