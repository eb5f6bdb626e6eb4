/** The software ISP, for frames that lie in a hardware ISP's memory and may be compressed. */

import type { FrameBuffer } from "../../formats/frame_buffer.ts";
import { frameBytes, type RawFormat, unpackedFormat } from "../../formats/raw_format.ts";
import { unpackRaw } from "../../formats/raw_samples.ts";
import type { Isp, IspConfiguration, IspOpener } from "../../isp/isp.ts";

export class CopyingIsp implements Disposable {
  readonly isp: Isp;
  readonly #format: RawFormat;
  /** For each input buffer, what it was last filled from. */
  readonly #contents: unknown[] = [];

  private constructor(isp: Isp, format: RawFormat) {
    this.isp = isp;
    this.#format = format;
  }

  static async open(openIsp: IspOpener, configuration: IspConfiguration): Promise<CopyingIsp> {
    const { input: format } = configuration;
    const input = format.packing === "comp1" ? unpackedFormat(format) : format;
    return new CopyingIsp(await openIsp({ ...configuration, input }), format);
  }

  /** Gives an input buffer that holds a frame, which is copied only if `identity` is new to it. */
  load(index: number, identity: object, read: () => Uint8Array): FrameBuffer {
    const buffer = this.isp.inputBuffers[index];
    if (this.#contents[index] === identity) return buffer;
    const [from, to] = [read(), buffer.view()];
    if (this.#format.packing !== "comp1") to.set(from.subarray(0, frameBytes(this.#format)));
    else unpackRaw(this.#format, from, new Uint16Array(to.buffer, to.byteOffset, to.length / 2));
    this.#contents[index] = identity;
    return buffer;
  }

  [Symbol.dispose](): void {
    this.isp.close();
  }
}
