/** A hardware ISP as the main thread sees it. Its devices are in the camera's worker. */

import { CamtoolError } from "../../../common/errors.ts";
import { type FrameBuffer, imageIn } from "../../../formats/frame_buffer.ts";
import { type HardwarePlan, planHardware } from "../../../isp/hardware/abilities.ts";
import { BACK_END_CONFIG_BYTES } from "../../../isp/hardware/pisp/back_end.ts";
import { HardwareRefusal } from "../../../isp/hardware/refusal.ts";
import type { ProcessOptions } from "../../../isp/isp.ts";
import type { IspParams } from "../../../isp/params.ts";
import type { StatisticsRequest, Target } from "../../../isp/statistics.ts";
import type { HardwareIsp, HardwareIspResult, HardwareIspSetup } from "../../hardware.ts";
import type { DriverLink, RemoteDriver } from "../drivers/link.ts";
import { BorrowedBuffer } from "../memory/borrowed_buffer.ts";
import type { IspDriver } from "./isp_driver.ts";
import { backEndWriter, bcm2835Writer, type JobWriter } from "./job_writers.ts";
import { BCM2835_JOB_BYTES, type IspDriverFacts, type IspDriverSetup } from "./jobs.ts";
import { Measurer } from "./measurer.ts";

interface OpenedDriver {
  link: DriverLink;
  driver: RemoteDriver<IspDriver>;
  setup: IspDriverSetup;
  facts: IspDriverFacts;
}

export class RemoteIsp implements HardwareIsp {
  readonly inputBuffers: readonly BorrowedBuffer[];
  /** Where the receiver puts the frames for which no input buffer is free. */
  readonly spareInput: BorrowedBuffer;
  readonly measurer?: Measurer;
  readonly measureAs?: (request: StatisticsRequest) => void;
  readonly #opened: OpenedDriver;
  readonly #outputs: HardwareIspSetup["outputs"];
  readonly #writer?: JobWriter;
  /** By the result's number. */
  readonly #pictures: BorrowedBuffer[][] = [];
  readonly #freeResults: number[];
  #failure?: unknown;
  #closed?: Promise<void>;

  private constructor(setup: HardwareIspSetup, opened: OpenedDriver) {
    const { link, facts, setup: { target, plan, jobMemory } } = opened;
    this.#opened = opened;
    this.#outputs = setup.outputs;
    [this.spareInput, ...this.inputBuffers] = facts.inputs
      .map((loan) => new BorrowedBuffer(loan, setup.input.strideBytes, link));
    // The last is taken first, so that few results ever need buffers.
    this.#freeResults = [...jobMemory.keys()].reverse();
    if (target === "bcm2835") {
      this.#writer = bcm2835Writer(setup, plan, facts);
      return;
    }
    if (plan.outputs.length > 0) this.#writer = backEndWriter(setup, plan, facts);
    const measurer = this.measurer = new Measurer(setup.input, setup.inputBufferCount);
    this.measureAs = (request) => measurer.measureAs(request);
  }

  /** `deviceModel` is for a worker that has no camera. */
  static async open(
    link: DriverLink,
    target: Target,
    setup: HardwareIspSetup,
    deviceModel?: string,
  ): Promise<RemoteIsp> {
    const jobBytes = target === "pisp" ? BACK_END_CONFIG_BYTES : BCM2835_JOB_BYTES;
    const driverSetup: IspDriverSetup = {
      target,
      input: setup.input,
      inputBufferCount: setup.inputBufferCount + 1,
      plan: planOrRefuse(target, setup),
      jobMemory: Array.from(
        { length: Math.max(1, setup.outputBufferCount) },
        () => new Uint8Array(new SharedArrayBuffer(jobBytes)),
      ),
    };
    const options = { label: "its driver", deviceModel };
    const driver = await link.open<IspDriver>("isp", driverSetup, options);
    try {
      const facts = await driver.call("facts");
      return new RemoteIsp(setup, { link, driver, setup: driverSetup, facts });
    } catch (error) {
      await driver.close();
      throw error;
    }
  }

  async fill(buffer: FrameBuffer, bytes: Uint8Array): Promise<void> {
    await this.#opened.driver.call("fill", this.#fdOf(buffer), bytes);
  }

  async process(
    frame: FrameBuffer,
    params: IspParams,
    options: ProcessOptions = {},
  ): Promise<HardwareIspResult> {
    const { driver, link, facts, setup } = this.#opened;
    const inputFd = this.#fdOf(frame);
    if (this.#failure) throw this.#failure;
    if (!this.#writer) return { images: [], release(): void {} };
    const result = this.#freeResults.at(-1);
    if (result === undefined) {
      throw new CamtoolError(
        "unavailable",
        "All of the ISP's pictures are held: release one first",
      );
    }
    const job = this.#writer.write(setup.jobMemory[result], params, options);
    this.#freeResults.pop();
    try {
      const loans = await driver.call("process", inputFd, result, job);
      this.#pictures[result] ??= loans!
        .map((loan, index) => new BorrowedBuffer(loan, facts.strides[index], link));
    } catch (error) {
      throw this.#failure ??= error;
    }
    return this.#resultOf(result);
  }

  close(): Promise<void> {
    // The worker finishes the jobs first, so their results hold their pictures by then.
    return this.#closed ??= this.#opened.driver.close().then(() => {
      const buffers = [this.spareInput, ...this.inputBuffers, ...this.#pictures.flat()];
      for (const buffer of buffers) buffer.giveBack();
    });
  }

  #fdOf(buffer: FrameBuffer): number {
    if (this.#closed) throw new CamtoolError("unavailable", "The hardware ISP has been closed");
    if (this.inputBuffers.includes(buffer as BorrowedBuffer)) return buffer.fd!;
    throw new TypeError("The frame must lie in one of the ISP's input buffers");
  }

  #resultOf(result: number): HardwareIspResult {
    const pictures = this.#pictures[result];
    let isHeld = true;
    return {
      images: pictures.map((picture, index) => imageIn(picture.hold(), this.#outputs[index])),
      statistics: this.#writer!.statisticsIn?.(this.#opened.setup.jobMemory[result]),
      release: () => {
        if (!isHeld) return;
        isHeld = false;
        for (const picture of pictures) picture.giveBack();
        this.#freeResults.push(result);
      },
    };
  }
}

function planOrRefuse(target: Target, setup: HardwareIspSetup): HardwarePlan {
  const { input, outputs, keepsHistory } = setup;
  const isCompressed = input.packing === "comp1";
  const { plan, refusal } = planHardware({ target, input, outputs, keepsHistory, isCompressed });
  if (!plan) throw new HardwareRefusal(refusal);
  return plan;
}
