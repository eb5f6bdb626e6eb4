/** DNGs as the frames of one stream, from a sensor of which nothing else is known. */

import { basename, join } from "node:path";
import type { CameraMode } from "../../algorithms/sensor.ts";
import { CamtoolError, type NoticeHandler, reasonOf } from "../../common/errors.ts";
import { frameBytes } from "../../formats/raw_format.ts";
import type { ChannelLevels, ShotInfo } from "../../formats/shot.ts";
import type { StoredFrames } from "../../sources/files/frames.ts";
import { openStoredFrames } from "../../sources/files/open.ts";
import { decode } from "./decode.ts";
import { channelGuesser, type OpeningFile, openingFiles } from "./guess_channels.ts";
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

interface DecodedFile {
  shot: ShotInfo;
  blackLevels?: ChannelLevels;
  samples: Uint8Array;
  hdrChannel?: string;
}

/** A long frame's highlights are clipped, so HDR cannot settle on one channel's frame alone. */
async function firstOfOtherChannel(
  opening: readonly OpeningFile[],
  { format, shot }: StoredFrames,
): Promise<DecodedFile | undefined> {
  const channelOf = channelGuesser(opening);
  const channels = opening.map((file) => channelOf(file.shot));
  const index = channels.findIndex((channel) => channel !== channels[0]);
  if (index < 0 || mismatchOf(opening[index].shot, shot!)) return undefined;
  const samples = new Uint8Array(frameBytes(format));
  const decoded = await decode({ path: opening[index].path, format, samples });
  return "failure" in decoded ? undefined : { ...decoded, samples, hdrChannel: channels[index] };
}

async function* entriesOf(
  paths: string[],
  first: StoredFrames,
  { delayFrames, isHdr }: { delayFrames: number; isHdr: boolean },
  onMissing: NoticeHandler,
): AsyncGenerator<TakeFrame> {
  const files = paths.map((path, sequence) => ({ path, sequence }));
  const opening = isHdr ? await openingFiles(paths) : undefined;
  const channelOf = opening && channelGuesser(opening);
  const partner = opening && await firstOfOtherChannel(opening, first);
  let askedId = FIRST_REQUEST_ID;
  for await (const { item, decoded, samples } of readAhead(files, files.length, first.format)) {
    const { path, sequence } = item;
    const mismatch = "shot" in decoded && mismatchOf(decoded.shot, first.shot!);
    if ("failure" in decoded || mismatch) {
      const reason = "failure" in decoded ? decoded.failure : `${path} ${mismatch}`;
      onMissing(`Frame ${sequence} is left out: ${reason}`);
      continue;
    }
    const own = { ...decoded, samples, hdrChannel: channelOf?.(decoded.shot) };
    for (let left = askedId === FIRST_REQUEST_ID ? SETTLING_FRAMES : 0; left >= 0; left--) {
      const { shot, blackLevels, samples, hdrChannel } = left % 2 === 1 && partner || own;
      const storedChannel = hdrChannel === undefined ? undefined : { hdrChannel };
      const [exposureUs, analogueGain] = [shot.exposureUs || 1, shot.analogueGain || 1];
      const frameDurationUs = Math.max(exposureUs, FRAME_DURATION_US);
      const requestId = Math.max(FIRST_REQUEST_ID, ++askedId - delayFrames);
      yield {
        sequence,
        timestampNs: BigInt(Math.round(sequence * FRAME_DURATION_US * 1000)),
        wallClockNs: BigInt(shot.takenAt?.getTime() ?? 0) * 1_000_000n,
        report: { requestId, exposureUs, analogueGain, frameDurationUs, storedChannel },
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
      entries: (isRescaled, isHdr) =>
        entriesOf(paths, stored, {
          delayFrames: isRescaled && mode ? USUAL_DELAY_FRAMES : 1,
          isHdr,
        }, onMissing),
    };
  }
  throw failure ?? new CamtoolError("input", `${input} holds neither a recording nor a DNG`);
}
