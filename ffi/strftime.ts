/** Dates as the C library writes them, so that every `%` word that users know means the same here. */

const SYMBOLS = {
  tzset: { parameters: [], result: "void" },
  localtime_r: { parameters: ["buffer", "buffer"], result: "pointer" },
  strftime: { parameters: ["buffer", "u64", "buffer", "buffer"], result: "u64" },
} as const;

/** `struct tm` has 56 bytes. */
const brokenDownTime = new BigInt64Array(8);
const output = new Uint8Array(256);

let symbols: Deno.DynamicLibrary<typeof SYMBOLS>["symbols"] | undefined;

/** One word, such as `%F` or `%-d`, in local time. It is empty if it would pass 255 bytes. */
export function strftime(word: string, unixSeconds: bigint): string {
  if (!symbols) {
    symbols = Deno.dlopen("libc.so.6", SYMBOLS).symbols;
    symbols.tzset();
  }
  symbols.localtime_r(BigInt64Array.of(unixSeconds), brokenDownTime);
  const format = new TextEncoder().encode(`${word}\0`);
  const length = symbols.strftime(output, BigInt(output.length), format, brokenDownTime);
  return new TextDecoder().decode(output.subarray(0, Number(length)));
}
