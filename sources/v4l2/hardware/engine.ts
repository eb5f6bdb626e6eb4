import type { QueueEntry } from "../device_queue.ts";
import type { FormattedNode } from "./isp_devices.ts";

export type JobBuffer = NonNullable<QueueEntry["buffer"]>;

/** Runs one kind of ISP, one job at a time. Its nodes are idle until `start`. */
export interface IspEngine<Job> {
  readonly input: FormattedNode;
  /** In the order of the outputs. */
  readonly pictures: readonly FormattedNode[];
  readonly shadingFd?: number;
  /** So many different buffers will come to the input, and to each picture's node. */
  start(inputCount: number, pictureCount: number): void;
  run(
    input: JobBuffer,
    pictures: readonly JobBuffer[],
    memory: Uint8Array,
    job: Job,
  ): Promise<void>;
}
