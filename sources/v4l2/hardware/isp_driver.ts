/** The worker's half of a hardware ISP: it owns the buffers, and runs jobs in turn. */

import { CamtoolError } from "../../../common/errors.ts";
import { SystemError } from "../../../ffi/errno.ts";
import { copyBytes } from "../../../ffi/libc.ts";
import type { Driver, DriverContext } from "../drivers/driver.ts";
import { allocateFor, allocateFromHeap, type IdleQueue } from "../memory/allocate.ts";
import type { DmaBuffer } from "../memory/dma_buffer.ts";
import type { LentBuffer } from "../memory/lending.ts";
import type { BufferLoan } from "../memory/loan.ts";
import { BackEnd } from "./back_end.ts";
import { Bcm2835Isp } from "./bcm2835.ts";
import type { IspEngine } from "./engine.ts";
import { IspDevices } from "./isp_devices.ts";
import type { IspDriverFacts, IspDriverSetup, IspJob } from "./jobs.ts";

/** Errors other than a device's pass through. Whoever reports one names the ISP. */
function explained(error: unknown, preface = ""): unknown {
  if (!(error instanceof SystemError || error instanceof CamtoolError)) return error;
  const kind = error instanceof CamtoolError ? error.kind : "unavailable";
  return new CamtoolError(kind, preface + error.message, { cause: error });
}

export class IspDriver implements Driver {
  readonly #resources = new DisposableStack();
  /** A Pi 5 that makes no pictures needs none. */
  readonly #engine?: IspEngine<IspJob>;
  readonly #inputs = new Map<number, LentBuffer>();
  /** For each output, what gives it another buffer. */
  readonly #pictureMakers: (() => LentBuffer)[];
  /** By the result's number. */
  readonly #pictures: LentBuffer[][] = [];
  readonly #jobMemory: Uint8Array[];
  #lastJob: Promise<unknown> = Promise.resolve();
  #failure?: unknown;

  constructor(private readonly context: DriverContext, setup: IspDriverSetup) {
    const { target, plan, inputBufferCount, jobMemory } = setup;
    this.#jobMemory = jobMemory;
    let inputs: DmaBuffer[] = [];
    try {
      if (target === "bcm2835" || plan.outputs.length > 0) {
        const devices = this.#resources.use(new IspDevices(context.system, target));
        this.#engine = new (target === "pisp" ? BackEnd : Bcm2835Isp)(devices, setup);
      }
      this.#pictureMakers = this.#engine?.pictures.map((node) => this.#pictureMaker(node)) ?? [];
      const users = [context.plan?.image.idleQueue(), this.#engine?.input];
      inputs = allocateFor(users.filter((queue) => queue !== undefined), inputBufferCount);
      this.#engine?.start(inputBufferCount, jobMemory.length);
    } catch (error) {
      for (const buffer of inputs) buffer[Symbol.dispose]();
      this.#resources.dispose();
      throw explained(error, "it could not be set up: ");
    }
    const lend = context.lender.newPool();
    for (const buffer of inputs) this.#inputs.set(buffer.fd, this.#resources.use(lend(buffer)));
  }

  /** To be called once, since it lends the input buffers. */
  facts(): IspDriverFacts {
    return {
      inputs: [...this.#inputs.values()].map((buffer) => buffer.lend()),
      strides: this.#engine?.pictures.map((node) => node.strideBytes) ?? [],
      shadingFd: this.#engine?.shadingFd,
    };
  }

  fill(fd: number, bytes: Uint8Array): Promise<void> {
    return this.#inTurn(() => this.#inputs.get(fd)!.write((target) => copyBytes(target, bytes)));
  }

  /** The first time that a result's number is used, it lends that result's pictures. */
  process(inputFd: number, result: number, job: IspJob): Promise<BufferLoan[] | undefined> {
    return this.#inTurn(async () => {
      if (this.#failure) throw this.#failure;
      try {
        const isNew = !this.#pictures[result];
        const pictures = this.#pictures[result] ??= this.#pictureMakers.map((make) => make());
        for (const picture of pictures) picture.beforeFilling();
        await this.#engine!.run(this.#inputs.get(inputFd)!, pictures, this.#jobMemory[result], job);
        for (const picture of pictures) picture.afterFilling();
        return isNew ? pictures.map((picture) => picture.lend()) : undefined;
      } catch (error) {
        // The queues may still hold parts of this job, so no other can follow it.
        throw this.#failure = explained(error);
      }
    });
  }

  close(): Promise<void> {
    return this.#inTurn(() => this.#resources.dispose());
  }

  #inTurn<T>(act: () => T | Promise<T>): Promise<T> {
    const done = this.#lastJob.then(act);
    this.#lastJob = done.catch(() => {});
    return done;
  }

  /** A heap gives buffers as they are needed. A driver can export its own only before it starts. */
  #pictureMaker(node: IdleQueue): () => LentBuffer {
    const fromHeap = allocateFromHeap([node], 1);
    const unused = fromHeap?.buffers ?? allocateFor([node], this.#jobMemory.length);
    this.#resources.defer(() => unused.forEach((buffer) => buffer[Symbol.dispose]()));
    const lend = this.context.lender.newPool();
    return () =>
      this.#resources.use(lend(unused.pop() ?? fromHeap!.heap.allocate(1, node.sizeBytes)[0]));
  }
}

export function openDriver(context: DriverContext, setup: IspDriverSetup): IspDriver {
  return new IspDriver(context, setup);
}
