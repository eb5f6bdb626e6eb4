import { reasonOf } from "../../common/errors.ts";
import { lowerThreadPriority } from "../../ffi/thread_priority.ts";
import { STILL_WORK, type StillWork } from "./still_work.ts";

lowerThreadPriority();

const thread = self as unknown as Worker;
thread.onmessage = async ({ data: [step, args] }: MessageEvent<[keyof StillWork, never[]]>) => {
  try {
    const result = await (STILL_WORK[step] as (...args: never[]) => Promise<unknown>)(...args);
    thread.postMessage({ result });
  } catch (error) {
    thread.postMessage({ failure: reasonOf(error) });
  }
};
