/** A webcam controls its own exposure and colour, so its pictures are only converted. */

import type { Controls } from "../../algorithms/controls.ts";
import { sharedBuffers } from "../../formats/frame_buffer.ts";
import { webcamToImage } from "../../formats/webcam/convert.ts";
import type { WebcamFormat } from "../../formats/webcam/format.ts";
import type { OutputSpec } from "../../isp/isp.ts";
import type { SourceFrame } from "../../sources/source.ts";
import type { Pictures, StreamOptions } from "../api.ts";
import type { StreamPlan } from "../stream_plan.ts";
import type { PipelineContext } from "./context.ts";
import type { Analysis, Pipeline, StreamStart } from "./pipeline.ts";

/** A webcam does not say when it has settled; most have by this frame. */
const SETTLING_FRAMES = 10;

export class WebcamPipeline implements Pipeline {
  readonly #context: PipelineContext;
  readonly #format: WebcamFormat;

  constructor(context: PipelineContext, format: WebcamFormat) {
    this.#context = context;
    this.#format = format;
  }

  openStream({ stream, options, bufferCount }: StreamPlan): Promise<StreamStart> {
    const { exposureUs, analogueGain, frameDurationUs } = stream.mode;
    const nominal = { exposureUs: exposureUs.min, analogueGain: analogueGain.min };
    this.#noteUnused(options);
    return Promise.resolve({
      buffers: sharedBuffers(bufferCount, stream.frameBytes, this.#format.strideBytes),
      firstRequest: { id: 0, ...nominal, frameDurationUs },
      startControls: {},
      startRequestId: 0,
      fps: 1e6 / frameDurationUs.min,
    });
  }

  setControls(controls: Controls): number {
    this.#noteUnused({ controls });
    return 0;
  }

  analyse(frame: SourceFrame, outputs: readonly OutputSpec[]): Promise<Analysis> {
    const settled = frame.sequence >= SETTLING_FRAMES;
    const convert = async (bytes: Uint8Array): Promise<Pictures> => ({
      images: await Promise.all(outputs.map((one) => webcamToImage(this.#format, bytes, one))),
      [Symbol.dispose]: () => {},
    });
    return Promise.resolve({
      metadata: {},
      settled: { exposure: settled, colour: settled, focus: true },
      develop: () => convert(frame.buffer.view().subarray(0, frame.bytesUsed)),
      developCopy: convert,
    });
  }

  closeStream(): Promise<void> {
    return Promise.resolve();
  }

  #noteUnused({ controls = {}, skip }: StreamOptions): void {
    const { options: { tuningFile, scene, blackLevel }, plugins, onNotice } = this.#context;
    const unused = [
      ...Object.keys(controls),
      ...skip?.length ? ["the choice of ISP stages"] : [],
      ...(tuningFile ?? scene) === undefined ? [] : ["the tuning"],
      ...plugins.host.notes.map(({ name }) => name),
      ...blackLevel === undefined ? [] : ["the black level"],
    ];
    if (!unused.length) return;
    onNotice(`A webcam finishes its own pictures, so this has no effect: ${unused.join(", ")}`);
  }
}
