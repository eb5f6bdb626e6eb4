/** Drives `bcm2835-isp`, the ISP of a Pi 4 and earlier. Its controls hold for one frame at a time. */

import { CamtoolError } from "../../../common/errors.ts";
import { describeSize, type Rectangle } from "../../../common/geometry.ts";
import { copyBytes } from "../../../ffi/libc.ts";
import { VIDIOC } from "../../../ffi/v4l2.ts";
import { fourcc, V4L2 } from "../../../ffi/v4l2_constants.ts";
import { isSameRectangle } from "../../../isp/hardware/refusal.ts";
import { writePackedControls } from "../controls.ts";
import type { DeviceQueue } from "../device_queue.ts";
import { setMetaFormat } from "../exact_format.ts";
import { allocateFor, allocateFromHeap, exportFromDriver } from "../memory/allocate.ts";
import type { DmaBuffer } from "../memory/dma_buffer.ts";
import type { IspEngine, JobBuffer } from "./engine.ts";
import type { FormattedNode, IspDevices } from "./isp_devices.ts";
import { BCM2835_JOB, type Bcm2835Job, type IspDriverSetup } from "./jobs.ts";

const lengthOf = ([start, end]: readonly [number, number]): number => end - start;

export class Bcm2835Isp implements IspEngine<Bcm2835Job> {
  readonly input: FormattedNode;
  readonly pictures: FormattedNode[];
  /** Both picture nodes must run, even if nobody wants what they make. */
  readonly #unwanted: { node: FormattedNode; buffer: DmaBuffer }[];
  readonly #shading: DmaBuffer;
  #queues!: { input: DeviceQueue; pictures: DeviceQueue[]; statistics: DeviceQueue };
  #crop?: Rectangle;

  constructor(private readonly devices: IspDevices, { input, plan }: IspDriverSetup) {
    this.input = devices.openRaw("output0", V4L2.BUF_TYPE_VIDEO_OUTPUT, input);
    const nodes = [...plan.outputs, ...plan.spareOutputs].map((output) =>
      devices.openPicture(`capture${output.branch + 1}`, V4L2.BUF_TYPE_VIDEO_CAPTURE, output)
    );
    this.pictures = nodes.slice(0, plan.outputs.length);
    this.#unwanted = nodes.slice(plan.outputs.length)
      .map((node) => ({ node, buffer: devices.keep(allocateFor([node], 1)[0]) }));
    this.#shading = devices.keep(this.#allocateTable());
  }

  get shadingFd(): number {
    return this.#shading.fd;
  }

  start(inputCount: number, pictureCount: number): void {
    const { devices } = this;
    const statistics = { device: devices.open("capture3"), type: V4L2.BUF_TYPE_META_CAPTURE };
    const leastBytes = lengthOf(BCM2835_JOB.statistics);
    // The firmware chooses the size, and may round it up.
    setMetaFormat(statistics.device, statistics.type, fourcc("BSTA"), leastBytes, Infinity);
    this.#queues = {
      input: devices.stream(this.input, "dmabuf", inputCount),
      pictures: [
        ...this.pictures.map((node) => devices.stream(node, "dmabuf", pictureCount)),
        ...this.#unwanted.map(({ node }) => devices.stream(node, "dmabuf", 1)),
      ],
      statistics: devices.stream(statistics, "mmap", 1),
    };
  }

  async run(
    input: JobBuffer,
    pictures: readonly JobBuffer[],
    memory: Uint8Array,
    { crop, controlCount, hasShading }: Bcm2835Job,
  ): Promise<void> {
    const { devices } = this;
    const queues = this.#queues;
    if (!this.#crop || !isSameRectangle(crop, this.#crop)) this.#setCrop(crop);
    if (hasShading) {
      this.#shading.write((table) => copyBytes(table, memory.subarray(...BCM2835_JOB.shading)));
    }
    writePackedControls(this.input.device, memory.subarray(...BCM2835_JOB.controls), controlCount);
    devices.enqueue(queues.statistics);
    queues.pictures.forEach((queue, index) => {
      const buffer = pictures[index] ?? this.#unwanted[index - pictures.length].buffer;
      devices.enqueue(queue, { buffer });
    });
    devices.enqueue(queues.input, { buffer: input });
    await devices.finishJob();
    const statistics = memory.subarray(...BCM2835_JOB.statistics);
    copyBytes(statistics, queues.statistics.mapped[0].subarray(0, statistics.length));
  }

  /** Only a buffer of a frame's size can show whether a heap suits the ISP. */
  #allocateTable(): DmaBuffer {
    const tableBytes = lengthOf(BCM2835_JOB.shading);
    const [smallest] = [this.input, ...this.pictures, ...this.#unwanted.map(({ node }) => node)]
      .sort((a, b) => a.sizeBytes - b.sizeBytes);
    const trial = allocateFromHeap([smallest], 1);
    trial?.buffers[0][Symbol.dispose]();
    return (trial?.heap.allocate(1, tableBytes) ?? exportFromDriver(this.input, 1))[0];
  }

  #setCrop(crop: Rectangle): void {
    const { device, type } = this.input;
    const given = device.call(VIDIOC.S_SELECTION, { ...crop, type, target: V4L2.SEL_TGT_CROP });
    if (!isSameRectangle(given, crop)) {
      const describe = (area: Rectangle): string => `${describeSize(area)} at ${area.x},${area.y}`;
      throw new CamtoolError(
        "unavailable",
        `${device.path} was asked to crop to ${describe(crop)} but gave ${describe(given)}`,
      );
    }
    this.#crop = crop;
  }
}
