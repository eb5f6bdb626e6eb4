import { decode, type DecodeJob } from "./decode.ts";

const scope = self as unknown as Pick<Worker, "onmessage" | "postMessage">;
scope.onmessage = async ({ data }: MessageEvent<DecodeJob>) =>
  scope.postMessage(await decode(data));
