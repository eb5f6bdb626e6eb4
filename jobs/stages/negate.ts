/** `negate`: inverts every byte, which makes a negative in all the pixel formats. */

import { block } from "../../algorithms/schema.ts";
import type { StagePicture } from "./api.ts";
import type { OwnStage } from "./stage.ts";

export const SETTINGS = block({});

function invert({ data }: StagePicture): void {
  const wordCount = data.byteOffset % 4 ? 0 : data.length >> 2;
  const words = new Int32Array(data.buffer, data.byteOffset & ~3, wordCount);
  for (let at = 0; at < wordCount; at++) words[at] = ~words[at];
  for (let at = 4 * wordCount; at < data.length; at++) data[at] = ~data[at];
}

export function createStage(): OwnStage {
  return { name: "negate", draw: invert };
}
