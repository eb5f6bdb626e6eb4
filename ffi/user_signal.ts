/**
 * SIGUSR1 without its side effect. Deno answers that signal by opening its debugger to every
 * local user, and has no switch against it, so the signal must never reach Deno's handler.
 *
 * A handler cannot be JavaScript. libc's `alarm` is safe in one and takes the one integer that a
 * handler is given, so it serves as the handler, and a running alarm shows that a signal came.
 */

const SIGUSR1 = 10;
const SIG_IGN = 1n;
const POLL_INTERVAL_MS = 10;

const LIBC = {
  signal: { parameters: ["i32", "pointer"], result: "pointer" },
  alarm: { parameters: ["u32"], result: "u32" },
  alarmAddress: { name: "alarm", type: "pointer" },
} as const;

/** Gives libc with which to replace Deno's handler, or undefined where there is none. */
function takeFromDeno(
  listener: () => void,
): Deno.DynamicLibrary<typeof LIBC>["symbols"] | undefined {
  // Deno installs its handler on first use only, so after this it never takes the signal back.
  Deno.addSignalListener("SIGUSR1", listener);
  return Deno.build.os === "linux" ? Deno.dlopen("libc.so.6", LIBC).symbols : undefined;
}

/** Makes SIGUSR1 do nothing, until `onUserSignal` is called. */
export function ignoreUserSignal(): void {
  takeFromDeno(() => {})?.signal(SIGUSR1, Deno.UnsafePointer.create(SIG_IGN));
}

/** Calls `listener` for each SIGUSR1 from now until the process ends. */
export function onUserSignal(listener: () => void): void {
  const libc = takeFromDeno(listener);
  if (!libc) return;
  // The alarm rings only if this thread was too busy to look for ten seconds.
  Deno.addSignalListener("SIGALRM", listener);
  libc.signal(SIGUSR1, libc.alarmAddress);
  Deno.unrefTimer(setInterval(() => libc.alarm(0) && listener(), POLL_INTERVAL_MS));
}
