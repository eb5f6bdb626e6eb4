/** One of the ISP's threads. It answers each frame with its number. */

import { setUpThread } from "./isp_thread.ts";
import type { FrameJob, WorkerSetup } from "./messages.ts";

const port = self as unknown as Pick<Worker, "onmessage" | "postMessage">;

port.onmessage = ({ data: setup }: MessageEvent<WorkerSetup>) => {
  const doShare = setUpThread(setup);
  port.onmessage = ({ data: job }: MessageEvent<FrameJob>) => {
    doShare(job);
    port.postMessage(job.number);
  };
};
