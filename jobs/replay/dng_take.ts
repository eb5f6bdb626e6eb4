/** DNGs as the frames of one stream, from a sensor of which nothing else is known. */

import { basename, join } from "node:path";
import type { CameraMode } from "../../algorithms/sensor.ts";
import { CamtoolError, type NoticeHandler, reasonOf } from "../../common/errors.ts";
import type { ShotInfo } from "../../formats/shot.ts";
import type { StoredFrames } from "../../sources/files/frames.ts";
import { openStoredFrames } from "../../sources/files/open.ts";
import { readAhead } from "./read_ahead.ts";
import { FIRST_REQUEST_ID, type Take, type TakeFrame } from "./take.ts";

/** The algorithms settle on the first file, as they would have before a recording began. */
const SETTLING_FRAMES = 30;
/** On most sensors a request made from one frame exposes the third after it. */
const USUAL_DELAY_FRAMES = 3;
const FRAME_DURATION_US = 1e6 / 30;
const LONGEST_EXPOSURE_US = 1e9;

/** `2.dng` comes before `10.dng`. Hidden files, such as those that macOS adds, are no frames. */
function dngsIn(folder: string): string[] {
  const { compare } = new Intl.Collator("en", { numeric: true });
  try {
    return [...Deno.readDirSync(folder)].map(({ name }) => name)
      .filter((name) => /^[^.].*\.dng$/is.test(name))
      .sort().sort(compare).map((name) => join(folder, name));
  } catch (cause) {
    throw new CamtoolError("input", `Cannot read ${folder}: ${reasonOf(cause)}`, { cause });
  }
}

function assumedMode({ format, shot }: StoredFrames): CameraMode | undefined {
  if (!shot?.exposureUs) return undefined;
  const { width, height, bitDepth, order } = format;
  const gain = shot.analogueGain || 1;
  const times = { min: Math.min(10, shot.exposureUs), max: LONGEST_EXPOSURE_US };
  return {
    ...{ width, height, bitDepth, sensitivity: 1, hflip: false, vflip: false, hasLens: false },
    sensorSize: { width, height },
    crop: { x: 0, y: 0, width, height },
    isMono: order === "MONO",
    exposureUs: times,
    analogueGain: { min: Math.min(1, gain), max: Math.max(16, gain) },
    frameDurationUs: times,
    exposureMarginUs: 0,
  };
}

function mismatchOf(shot: ShotInfo, first: ShotInfo): string | undefined {
  if (shot.model !== first.model) {
    const [own, other] = [shot, first].map(({ model }) => model ?? "an unnamed camera");
    return `is from ${own}, but the first frame is from ${other}`;
  }
  if (first.exposureUs && !shot.exposureUs) return "gives no exposure time, unlike the first frame";
}

async function* entriesOf(
  paths: string[],
  first: StoredFrames,
  delayFrames: number,
  onMissing: NoticeHandler,
): AsyncGenerator<TakeFrame> {
  const files = paths.map((path, sequence) => ({ path, sequence }));
  let askedId = FIRST_REQUEST_ID;
  for await (const { item, decoded, samples } of readAhead(files, files.length, first.format)) {
    const { path, sequence } = item;
    const mismatch = "shot" in decoded && mismatchOf(decoded.shot, first.shot!);
    if ("failure" in decoded || mismatch) {
      const reason = "failure" in decoded ? decoded.failure : `${path} ${mismatch}`;
      onMissing(`Frame ${sequence} is left out: ${reason}`);
      continue;
    }
    const { shot, blackLevels } = decoded;
    const [exposureUs, analogueGain] = [shot.exposureUs || 1, shot.analogueGain || 1];
    const frameDurationUs = Math.max(exposureUs, FRAME_DURATION_US);
    for (let left = askedId === FIRST_REQUEST_ID ? SETTLING_FRAMES : 0; left >= 0; left--) {
      const requestId = Math.max(FIRST_REQUEST_ID, ++askedId - delayFrames);
      yield {
        sequence,
        timestampNs: BigInt(Math.round(sequence * FRAME_DURATION_US * 1000)),
        wallClockNs: BigInt(shot.takenAt?.getTime() ?? 0) * 1_000_000n,
        report: { requestId, exposureUs, analogueGain, frameDurationUs },
        askedId,
        controls: [],
        file: left === 0 ? basename(path) : undefined,
        pixels: { samples, sensorUs: exposureUs * analogueGain, blackLevels },
      };
    }
  }
}

/** `input` is a folder or one file. */
export async function openDngTake(
  input: string,
  isFolder: boolean,
  onMissing: NoticeHandler,
): Promise<Take> {
  const paths = isFolder ? dngsIn(input) : [input];
  let failure: unknown;
  for (const path of paths) {
    const stored = await openStoredFrames(path, undefined, onMissing)
      .catch((error) => void (failure ??= error));
    if (!stored?.shot) continue;
    const mode = assumedMode(stored);
    return {
      stored,
      count: paths.length,
      mode,
      // A frame that stays as it was shot answers the last request, by digital gain.
      entries: (isRescaled) =>
        entriesOf(paths, stored, isRescaled && mode ? USUAL_DELAY_FRAMES : 1, onMissing),
    };
  }
  throw failure ?? new CamtoolError("input", `${input} holds neither a recording nor a DNG`);
}
