/** Ending as a program does that has no handler for a signal, which a shell tells from any status. */

const NUMBERS = { SIGHUP: 1, SIGINT: 2, SIGTERM: 15 };
const SIG_DFL = null;
const SIGNALLED_STATUS = 128;

export type EndingSignal = keyof typeof NUMBERS;

export function endBySignal(name: EndingSignal): never {
  const { symbols } = Deno.dlopen("libc.so.6", {
    signal: { parameters: ["i32", "pointer"], result: "pointer" },
    raise: { parameters: ["i32"], result: "i32" },
  });
  symbols.signal(NUMBERS[name], SIG_DFL);
  symbols.raise(NUMBERS[name]);
  // A container's first process is not ended by a signal that it does not handle.
  Deno.exit(SIGNALLED_STATUS + NUMBERS[name]);
}
