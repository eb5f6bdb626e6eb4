/** The two who bother a long run: a viewer that never stays, and a client of its control socket. */

import { createInterface } from "node:readline";
import { connect } from "node:net";
import { once } from "node:events";
import { sleep } from "../../common/sleep.ts";

export interface Progress {
  /** Frames in the main file so far. */
  written: number;
  hasEnded: boolean;
}

async function afterFrames(progress: Progress, count: number): Promise<void> {
  const due = progress.written + count;
  while (progress.written < due && !progress.hasEnded) await sleep(10);
}

/** Watches for 2 s of camera time, stops reading for 2 s, and leaves. One in 50 stalls for 2 minutes. */
export async function visit(port: number, progress: Progress): Promise<number> {
  const stalling: Promise<void>[] = [];
  let servedCount = 0;
  for (let count = 0; !progress.hasEnded; count++) {
    const socket = connect(port, "127.0.0.1").on("error", () => {});
    socket.once("data", () => servedCount++).on("data", () => {});
    await afterFrames(progress, 60);
    socket.pause();
    const leave = (frames: number): Promise<void> =>
      afterFrames(progress, frames).then(() => void socket.destroy());
    if (count % 50 === 0) stalling.push(leave(3600));
    else await leave(60);
  }
  await Promise.all(stalling);
  return servedCount;
}

/** Every 5 s of camera time it sends a change, and every 20 s a still and two clips that overlap. */
export async function command(
  path: string,
  progress: Progress,
  lastFrame: number,
): Promise<Record<string, unknown>[]> {
  const answers: Record<string, unknown>[] = [];
  const [asking, sending] = [connect(path), connect(path)];
  const ask = (): void => void asking.write("status\n");
  createInterface({ input: asking }).on("error", () => {}).on("line", (line) => {
    progress.written = JSON.parse(line).written ?? progress.written;
    setTimeout(ask, 20);
  });
  createInterface({ input: sending }).on("line", (line) => answers.push(JSON.parse(line)));
  const closed = once(sending, "close");
  ask();
  for (let turn = 0; progress.written < lastFrame - 600 && !progress.hasEnded; turn++) {
    const lines = [
      [`ev ${turn % 3 - 1}`, "still still%d.jpg"],
      [`text Turn ${turn}`, "clip clip%d.mp4", "clip clip%d.mkv"],
      [turn % 8 === 2 ? "roi 0.25,0.25,0.5,0.5" : "roi 0,0,1,1"],
      [`saturation ${1 + turn % 3 / 4}`],
    ][turn % 4];
    sending.write(`${lines.join("\n")}\n`);
    await afterFrames(progress, 150);
  }
  await closed;
  return answers;
}
