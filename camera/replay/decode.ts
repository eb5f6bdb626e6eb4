/** Reads one DNG of a series, on whichever thread is free. */

import { reasonOf } from "../../common/errors.ts";
import { type Dng, openDng } from "../../formats/dng/read.ts";
import type { RawFormat } from "../../formats/raw_format.ts";
import { describeFormat } from "../recording/reader.ts";

export interface DecodeJob {
  path: string;
  /** That of the first frame. */
  format: RawFormat;
  samples: Uint8Array;
}

export type Decoded = Pick<Dng, "description" | "shot"> | { failure: string };

export async function decode({ path, format, samples }: DecodeJob): Promise<Decoded> {
  try {
    const dng = await openDng(path);
    const [own, first] = [dng.format, format].map(describeFormat);
    if (own !== first) return { failure: `${path} is ${own}, but the first frame is ${first}` };
    await dng.decodeInto(samples);
    return { description: dng.description, shot: dng.shot };
  } catch (error) {
    return { failure: reasonOf(error) };
  }
}
