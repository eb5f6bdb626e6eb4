/**
 * SIGUSR1 without its side effect. Deno answers that signal by opening its debugger to every
 * local user, and has no switch against it, so the signal must never reach Deno's handler.
 *
 * A handler cannot be JavaScript. libc's `alarm` is safe in one and takes the one integer that a
 * handler is given, so it serves as the handler, and a running alarm shows that a signal came.
 */

const SIGUSR1 = 10;
const POLL_INTERVAL_MS = 10;

/** Calls `listener` for each SIGUSR1 from now until the process ends. */
export function onUserSignal(listener: () => void): void {
  // Deno installs its handler on first use only, so after this it never takes the signal back.
  Deno.addSignalListener("SIGUSR1", listener);
  if (Deno.build.os !== "linux") return;
  const { symbols } = Deno.dlopen("libc.so.6", {
    signal: { parameters: ["i32", "pointer"], result: "pointer" },
    alarm: { parameters: ["u32"], result: "u32" },
    alarmAddress: { name: "alarm", type: "pointer" },
  });
  // The alarm rings only if this thread was too busy to look for ten seconds.
  Deno.addSignalListener("SIGALRM", listener);
  symbols.signal(SIGUSR1, symbols.alarmAddress);
  Deno.unrefTimer(setInterval(() => symbols.alarm(0) && listener(), POLL_INTERVAL_MS));
}
