/** A merged burst as a captured frame, which can be developed and saved like any other. */

import type { Pictures } from "../../camera/api.ts";
import { CapturedFrame } from "../../camera/frame.ts";
import { ispConfigurationOf } from "../../camera/isps/software_stream_isp.ts";
import { forMergedFrame } from "../../camera/pipelines/merged_noise.ts";
import type { StreamPlan } from "../../camera/stream_plan.ts";
import { bufferInMemory } from "../../formats/frame_buffer.ts";
import type { ImageFormat } from "../../formats/image.ts";
import { frameBytes } from "../../formats/raw_format.ts";
import type { BurstLevels, MergedRaw } from "../../isp/burst/burst_merger.ts";
import { openSoftwareIsp } from "../../isp/software/software_isp.ts";
import { rawOf } from "../raw/frame_dng.ts";
import { mergedDescription } from "./reference.ts";

/**
 * The shot with the merged samples, and its own colour and tone. A stream's ISP takes only the
 * sensor's format, so the software ISP is opened for each development. No stage draws on the
 * pictures. `pictureFormat` takes the place of the main picture's.
 */
export function mergedFrame(
  shot: CapturedFrame,
  plan: StreamPlan,
  levels: BurstLevels,
  merged: MergedRaw,
  pictureFormat?: ImageFormat,
): CapturedFrame {
  const raw = rawOf(shot);
  const { format } = merged;
  const own = raw.describe();
  const changes = mergedDescription(own, raw.params.noise, levels, merged);
  const params = forMergedFrame(raw.params, { ...changes, noiseLeft: merged.noiseLeft });
  const bytes = new Uint8Array(frameBytes(format));
  merged.copyTo(bytes);
  const outputs = plan.outputs.map((output, at) =>
    at === 0 && pictureFormat ? { ...output, format: pictureFormat } : output
  );
  const developCopy = async (samples: Uint8Array): Promise<Pictures> => {
    const isp = await openSoftwareIsp({
      ...ispConfigurationOf(plan),
      ...{ input: format, whiteLevel: levels.whiteLevel, outputs },
      ...{ inputBufferCount: 1, outputBufferCount: 1, keepsHistory: false },
    });
    try {
      isp.inputBuffers[0].view().set(samples);
      const { images } = await isp.process(isp.inputBuffers[0], params);
      return { images, [Symbol.dispose](): void {} };
    } finally {
      isp.close();
    }
  };
  const buffer = bufferInMemory(bytes, format.strideBytes);
  return CapturedFrame.of({
    ...shot,
    source: { ...shot.source, buffer, bytesUsed: bytes.length, release(): void {} },
    analysis: {
      ...shot.analysis,
      develop: () => developCopy(bytes),
      developCopy,
      release: undefined,
      raw: { ...raw, format, params, sensorBitDepth: 16, describe: () => ({ ...own, ...changes }) },
    },
  });
}
