/** One of a merge's threads. It answers each step once it has done its share. */

import { type Step, StepRunner, type ThreadSetup } from "./steps.ts";

const port = self as unknown as Pick<Worker, "onmessage" | "postMessage">;

port.onmessage = ({ data: setup }: MessageEvent<ThreadSetup>) => {
  const runner = new StepRunner(setup);
  port.onmessage = ({ data: step }: MessageEvent<Step>) => port.postMessage(runner.run(step));
};
