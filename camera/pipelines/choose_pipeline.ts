/** Which pipeline a stream gets. Each kind is loaded only when it is needed. */

import type { Stream } from "../../sources/source.ts";
import type { PipelineContext } from "./context.ts";
import { FilePipeline } from "./file_pipeline.ts";
import type { Pipeline, PipelineChooser } from "./pipeline.ts";
import { RawPipeline } from "./raw_pipeline.ts";

/** A camera that has both raw and finished formats keeps its algorithms while it gives the latter. */
export function pipelineChooser(context: PipelineContext): PipelineChooser {
  const raw = context.opened.stored ? new FilePipeline(context) : new RawPipeline(context);
  return async ({ format }: Stream): Promise<Pipeline> => {
    if (!("pixelFormat" in format)) return raw;
    const { WebcamPipeline } = await import("./webcam_pipeline.ts");
    return new WebcamPipeline(context, format);
  };
}
