/** A webcam controls its own exposure and colour, so its pictures are only converted. */

import { webcamToImage } from "../../formats/webcam/convert.ts";
import type { WebcamFormat } from "../../formats/webcam/format.ts";
import type { OutputSpec } from "../../isp/isp.ts";
import type { Analysis, Pipeline } from "../frame.ts";
import type { SourceFrame } from "../../sources/source.ts";

/** A webcam does not say when it has settled; most have by this frame. */
const SETTLING_FRAMES = 10;

export function webcamPipeline(
  format: WebcamFormat,
  frameBytes: number,
  bufferCount: number,
  outputs: readonly OutputSpec[],
): Pipeline {
  return {
    buffers: Array.from(
      { length: bufferCount },
      () => new Uint8Array(new SharedArrayBuffer(frameBytes)),
    ),
    analyse({ buffer, bytesUsed, sequence }: SourceFrame): Promise<Analysis> {
      const settled = sequence >= SETTLING_FRAMES;
      const data = buffer.subarray(0, bytesUsed);
      return Promise.resolve({
        metadata: {},
        settled: { exposure: settled, colour: settled, focus: true },
        develop: async () => ({
          images: await Promise.all(outputs.map((output) => webcamToImage(format, data, output))),
          [Symbol.dispose]: () => {},
        }),
      });
    },
    close: () => Promise.resolve(),
  };
}
