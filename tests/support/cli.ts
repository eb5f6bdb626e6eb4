// Runs the real program, as a user would.

import assert from "node:assert/strict";
import { join } from "node:path";
import { ROOT, run } from "./needs.ts";

const MAIN = ["run", "-A", join(ROOT, "cli/main.ts")];
/** Keeps the tester's own tunings out of the results. */
const ENVIRONMENT = {
  LIBCAMERA_RPI_TUNING_FILE: "",
  LIBCAMERA_IPA_CONFIG_PATH: "",
  XDG_CONFIG_HOME: "/nonexistent",
  NO_COLOR: "1",
};

export const TINY = "sim:width=320,height=240,paced=0";
export const TINY_PACED = "sim:width=320,height=240";

function words(args) {
  return typeof args === "string" ? args.split(" ").filter(Boolean) : args;
}

/** `args` is a list, or a line that is split at its spaces. */
export function camtool(folder, args, { env, ...options } = {}) {
  return run(Deno.execPath(), [...MAIN, ...words(args)], {
    cwd: folder,
    env: { ...ENVIRONMENT, ...env },
    ...options,
  });
}

export async function succeed(folder, args, options) {
  const result = await camtool(folder, args, options);
  assert.equal(result.code, 0, `camtool ${args}\n${result.stderr}`);
  return result;
}

export async function refuse(folder, args, status, message, options) {
  const result = await camtool(folder, args, options);
  assert.equal(result.code, status, `camtool ${args}\n${result.stderr}`);
  assert.match(result.stderr, message);
  assert.doesNotMatch(result.stderr, /\n\s+at /, "a stack trace was shown");
  return result;
}

/** Starts the program, or an installed `program`, and lets a test talk to it. */
export function launch(folder, args, { env, program } = {}) {
  const child = new Deno.Command(program ?? Deno.execPath(), {
    args: [...program ? [] : MAIN, ...words(args)],
    cwd: folder,
    env: { ...ENVIRONMENT, ...env },
    stdin: "piped",
    stdout: "null",
    stderr: "piped",
    signal: AbortSignal.timeout(120_000),
  }).spawn();
  const keys = child.stdin.getWriter();
  let stderr = "";
  let hasEnded = false;
  const reading = (async () => {
    for await (const text of child.stderr.pipeThrough(new TextDecoderStream())) stderr += text;
    hasEnded = true;
  })();
  return {
    pid: child.pid,
    kill: (signal) => child.kill(signal),
    type: (text) => keys.write(new TextEncoder().encode(text)),
    /** Waits until stderr has matched `count` times, and gives the last match. */
    async seen(pattern, count = 1) {
      for (;;) {
        const matches = [...stderr.matchAll(new RegExp(pattern, "g"))];
        if (matches.length >= count) return matches.at(-1);
        assert.ok(!hasEnded, `ended without saying ${pattern}:\n${stderr}`);
        await new Promise((resolve) => setTimeout(resolve, 10));
      }
    },
    /** Waits until stderr matches `count` times more than it has so far. */
    seenMore(pattern, count) {
      return this.seen(pattern, stderr.split(new RegExp(pattern)).length - 1 + count);
    },
    async ended() {
      const { code } = await child.status;
      await reading;
      await keys.close().catch(() => {});
      return { code, stderr };
    },
  };
}

export function names(folder) {
  return [...Deno.readDirSync(folder)].map(({ name }) => name).sort();
}

export function jsonLines(path) {
  return Deno.readTextFileSync(path).trim().split("\n").map((line) => JSON.parse(line));
}

export function assertNear(actual, expected, tolerance, what = "value") {
  assert.ok(
    Math.abs(actual - expected) <= tolerance,
    `${what} is ${actual}, not ${expected} ± ${tolerance}`,
  );
}
