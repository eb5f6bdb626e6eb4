/**
 * The name and command line by which `ps`, `pidof`, `pkill` and `killall` know this process.
 *
 * Linux has two records. The short name, of 15 bytes, is set through /proc. The command line is read
 * from the process's own stack, so it is overwritten there. Node's `process.title` does both, but
 * drops the arguments, by which scripts tell two cameras apart.
 */

const POINTER_BYTES = 8;
/** Where /proc/self/stat gives the addresses of `argc`, and of the arguments' first and last byte. */
const STAT_FIELDS = [28, 48, 49];
/** The field that follows the name, which is in round brackets and may hold any character. */
const FIELD_AFTER_NAME = 3;

/** Deno reads its arguments again in each worker, so it is given this copy of them. */
let originalArguments: Uint8Array<ArrayBuffer> | undefined;

function memoryAt(address: bigint, lengthBytes: number): ArrayBuffer {
  return Deno.UnsafePointerView.getArrayBuffer(Deno.UnsafePointer.create(address)!, lengthBytes);
}

function setCommandLine(words: readonly string[]): void {
  const stat = Deno.readTextFileSync("/proc/self/stat");
  const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
  const [stack, start, end] = STAT_FIELDS.map((at) => BigInt(fields[at - FIELD_AFTER_NAME] ?? 0));
  // An emulator may give no addresses.
  if (!stack || !start || end <= start) return;
  const [count, first] = new BigUint64Array(memoryAt(stack, 2 * POINTER_BYTES));
  if (first !== start) return;
  const text = new Uint8Array(memoryAt(start, Number(end - start)));
  originalArguments = new Uint8Array(text.buffer.slice(0));
  const shift = Deno.UnsafePointer.value(Deno.UnsafePointer.of(originalArguments)) - start;
  const pointers = new BigUint64Array(
    memoryAt(stack + BigInt(POINTER_BYTES), Number(count) * POINTER_BYTES),
  );
  pointers.set(pointers.map((pointer) => pointer + shift));
  // The last byte stays 0, or the kernel would read on into the environment.
  new TextEncoder().encodeInto(words.join("\0"), text.fill(0).subarray(0, -1));
}

/** The first word of the command line. Undefined without Linux's /proc. */
export function startedAs(): string | undefined {
  try {
    return Deno.readTextFileSync("/proc/self/cmdline").split("\0")[0];
  } catch {
    return undefined;
  }
}

/** Makes the process look as if it had been started as `name` with `args`, and not as Deno. */
export function nameProcess(name: string, args: readonly string[]): void {
  try {
    Deno.writeTextFileSync("/proc/self/comm", name);
    setCommandLine([name, ...args]);
  } catch {
    // Without /proc, no program could look the name up either.
  }
}
