/** Drives `pispbe`, the half of a Pi 5's ISP that develops frames from memory. */

import { copyBytes } from "../../../ffi/libc.ts";
import { fourcc, V4L2 } from "../../../ffi/v4l2_constants.ts";
import type { BackEndJob, BufferUse } from "../../../isp/hardware/pisp/back_end.ts";
import type { DeviceQueue } from "../device_queue.ts";
import { setMetaFormat } from "../exact_format.ts";
import { allocateFor } from "../memory/allocate.ts";
import type { IspEngine, JobBuffer } from "./engine.ts";
import type { FormattedNode, IspDevices } from "./isp_devices.ts";
import type { IspDriverSetup } from "./jobs.ts";

const INTO_ISP = V4L2.BUF_TYPE_VIDEO_OUTPUT_MPLANE;
const OUT_OF_ISP = V4L2.BUF_TYPE_VIDEO_CAPTURE_MPLANE;

/** Two raw frames that jobs take turns to write and to read. */
interface KeptPair {
  buffers: JobBuffer[];
  reader: DeviceQueue;
  writer: DeviceQueue;
}

export class BackEnd implements IspEngine<BackEndJob> {
  readonly input: FormattedNode;
  readonly pictures: FormattedNode[];
  readonly #kept: { tdn?: KeptPair; stitch?: KeptPair } = {};
  #queues!: { config: DeviceQueue; input: DeviceQueue; pictures: DeviceQueue[] };

  constructor(private readonly devices: IspDevices, private readonly setup: IspDriverSetup) {
    this.input = devices.openRaw("input", INTO_ISP, setup.input);
    this.pictures = setup.plan.outputs
      .map((output) => devices.openPicture(`output${output.branch}`, OUT_OF_ISP, output));
  }

  start(inputCount: number, pictureCount: number): void {
    const { devices, setup } = this;
    const config = { device: devices.open("config"), type: V4L2.BUF_TYPE_META_OUTPUT };
    setMetaFormat(config.device, config.type, fourcc("RPBC"), setup.jobMemory[0].length);
    this.#queues = {
      config: devices.stream(config, "mmap", 1),
      input: devices.stream(this.input, "dmabuf", inputCount),
      pictures: this.pictures.map((node) => devices.stream(node, "dmabuf", pictureCount)),
    };
  }

  run(
    input: JobBuffer,
    pictures: readonly JobBuffer[],
    config: Uint8Array,
    { history, stitch }: BackEndJob,
  ): Promise<void> {
    const { devices } = this;
    const queues = this.#queues;
    // The driver silently turns off a block whose node is not streaming when the job starts. It
    // starts only once the input is there, so that comes last.
    if (history) this.#enqueueKept("tdn", history);
    if (stitch) this.#enqueueKept("stitch", stitch);
    copyBytes(queues.config.mapped[0], config);
    devices.enqueue(queues.config, { bytesUsed: config.length });
    pictures.forEach((buffer, index) => devices.enqueue(queues.pictures[index], { buffer }));
    devices.enqueue(queues.input, { buffer: input });
    return devices.finishJob();
  }

  #enqueueKept(name: "tdn" | "stitch", { read, write }: BufferUse): void {
    const { buffers, reader, writer } = this.#kept[name] ??= this.#startKept(name);
    this.devices.enqueue(writer, { buffer: buffers[write] });
    if (read !== undefined) this.devices.enqueue(reader, { buffer: buffers[read] });
  }

  /** They are large, so they are made only when a job first needs them. */
  #startKept(name: string): KeptPair {
    const { devices, setup } = this;
    const writer = devices.openRaw(`${name}_output`, OUT_OF_ISP, setup.input);
    const reader = devices.openRaw(`${name}_input`, INTO_ISP, setup.input);
    return {
      buffers: allocateFor([writer, reader], 2).map((buffer) => devices.keep(buffer)),
      writer: devices.stream(writer, "dmabuf", 2),
      reader: devices.stream(reader, "dmabuf", 2),
    };
  }
}
