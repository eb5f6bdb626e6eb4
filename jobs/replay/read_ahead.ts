/** Decodes a series of DNGs ahead of their use, since decoding is most of a replay's work. */

import { withDeadline } from "../../common/deadline.ts";
import { CamtoolError } from "../../common/errors.ts";
import { frameBytes, type RawFormat } from "../../formats/raw_format.ts";
import { decode, type Decoded, type DecodeJob } from "./decode.ts";

/** Less than this is decoded sooner than threads can start. */
const LEAST_BYTES_FOR_THREADS = 64 * 2 ** 20;
const MOST_THREADS = 4;
const MOST_BYTES_AHEAD = 256 * 2 ** 20;
const DEADLINE_MS = 300_000;

function decodeOn(worker: Worker, job: DecodeJob): Promise<Decoded> {
  return new Promise((resolve, reject) => {
    worker.onmessage = ({ data }) => resolve(data);
    worker.onerror = (event) => {
      event.preventDefault();
      reject(new Error(`A decoding thread failed: ${event.message}`));
    };
    worker.postMessage(job);
  });
}

/** Each item with its frame, whose samples last until the next item is taken. */
export async function* readAhead<Item extends { path: string }>(
  items: Iterable<Item>,
  count: number,
  format: RawFormat,
): AsyncGenerator<{ item: Item; decoded: Decoded; samples: Uint8Array }> {
  const bytes = frameBytes(format);
  const fitting = Math.floor(MOST_BYTES_AHEAD / bytes / 2);
  const threads = count * bytes < LEAST_BYTES_FOR_THREADS
    ? 0
    : Math.min(navigator.hardwareConcurrency, MOST_THREADS, fitting);
  const lanes = Array.from({ length: threads }, () => ({
    worker: new Worker(new URL("./decode_worker.ts", import.meta.url), { type: "module" }),
    idle: Promise.resolve<unknown>(undefined),
  }));
  // With two buffers each, no thread waits while a frame of its own is in use.
  const buffers = Array.from(
    { length: Math.max(1, 2 * threads) },
    () => new Uint8Array(new SharedArrayBuffer(bytes)),
  );
  const pending: { item: Item; decoding: Promise<Decoded>; samples: Uint8Array }[] = [];
  const oldest = async (): Promise<{ item: Item; decoded: Decoded; samples: Uint8Array }> => {
    const { item, decoding, samples } = pending.shift()!;
    const late = (): Error =>
      new CamtoolError("input", `Reading ${item.path} takes over 5 minutes`);
    return { item, decoded: await withDeadline(decoding, DEADLINE_MS, late), samples };
  };
  try {
    let turn = 0;
    for (const item of items) {
      const lane = lanes[turn % threads];
      const job = { path: item.path, format, samples: buffers[turn++ % buffers.length] };
      const decoding = lane ? lane.idle.then(() => decodeOn(lane.worker, job)) : decode(job);
      if (lane) lane.idle = decoding.catch(() => {});
      pending.push({ item, decoding, samples: job.samples });
      if (pending.length === buffers.length) yield await oldest();
    }
    while (pending.length) yield await oldest();
  } finally {
    for (const { worker } of lanes) worker.terminate();
  }
}
