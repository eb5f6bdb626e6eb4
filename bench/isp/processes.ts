/** Programs pinned to the same processors as their peers. */

import { spawn } from "node:child_process";
import { createInterface } from "node:readline";

const DEADLINE_MS = 600_000;

/** `count` of the processors that this process may use, as `taskset` takes them. */
function processors(count: number, skipped = 0): string {
  const list = /Cpus_allowed_list:\s*(\S+)/.exec(Deno.readTextFileSync("/proc/self/status"))![1];
  const allowed = list.split(",").flatMap((range) => {
    const [first, last = first] = range.split("-").map(Number);
    return Array.from({ length: last - first + 1 }, (_, at) => first + at);
  });
  if (allowed.length < skipped + count) throw new Error(`This needs ${skipped + count} processors`);
  return allowed.slice(skipped, skipped + count).join(",");
}

/** A program that answers each count of frames with a line of numbers. */
export interface Contestant extends Disposable {
  run(frames: number): Promise<number[]>;
}

export function startContestant(cores: number, command: string[], skipped = 0): Contestant {
  const child = spawn("taskset", ["-c", processors(cores, skipped), ...command], {
    stdio: ["pipe", "pipe", "inherit"],
    timeout: DEADLINE_MS,
  });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return {
    async run(frames) {
      child.stdin.write(`${frames}\n`);
      const { done, value } = await lines.next();
      if (done) throw new Error(`${command.join(" ")} stopped`);
      return value.split(" ").map(Number);
    },
    [Symbol.dispose]: () => void child.stdin.end(),
  };
}

/** Runs a program to its end, and gives what it printed. */
export async function runPinned(cores: number, command: string[]): Promise<Uint8Array> {
  const { success, stdout, stderr } = await new Deno.Command("taskset", {
    args: ["-c", processors(cores), ...command],
    signal: AbortSignal.timeout(DEADLINE_MS),
  }).output();
  if (!success) throw new Error(`${command.join(" ")} failed: ${new TextDecoder().decode(stderr)}`);
  return stdout;
}
