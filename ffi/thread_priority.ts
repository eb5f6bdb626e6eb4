/** On Linux each thread has a priority of its own, which the threads that it starts inherit. */

/** The others then get about nine times this thread's share of a busy processor. */
const NICENESS = 10;

/** Lets the program's other threads go first. Without leave to use FFI, it does nothing. */
export function lowerThreadPriority(): void {
  if (Deno.permissions.querySync({ name: "ffi" }).state !== "granted") return;
  const library = Deno.dlopen("libc.so.6", { nice: { parameters: ["i32"], result: "i32" } });
  library.symbols.nice(NICENESS);
  library.close();
}
