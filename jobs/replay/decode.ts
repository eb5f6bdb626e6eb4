/** Reads one DNG of a series, on whichever thread is free. */

import { reasonOf } from "../../common/errors.ts";
import { openDng } from "../../formats/dng/read.ts";
import { describeFormat, type RawFormat } from "../../formats/raw_format.ts";
import type { ChannelLevels, ShotInfo } from "../../formats/shot.ts";

export interface DecodeJob {
  path: string;
  /** That of the first frame. */
  format: RawFormat;
  samples: Uint8Array;
}

export type Decoded = { shot: ShotInfo; blackLevels?: ChannelLevels } | { failure: string };

export async function decode({ path, format, samples }: DecodeJob): Promise<Decoded> {
  try {
    const dng = await openDng(path);
    const [own, first] = [dng.format, format].map(describeFormat);
    if (own !== first) return { failure: `${path} is ${own}, but the first frame is ${first}` };
    await dng.decodeInto(samples);
    return { shot: dng.shot, blackLevels: dng.description.blackLevels };
  } catch (error) {
    return { failure: reasonOf(error) };
  }
}
