/**
 * JSON that keeps NaN and the infinities, so that an error can name them. Node's serialiser would
 * do more, but leaves garbage for each message that V8 does not count, and that fills the memory
 * limit within minutes. The sandbox is sent these functions as text, so they stand alone.
 */

export function toText(data: unknown): string {
  return JSON.stringify(data, (_key, value) => {
    if (typeof value === "number" && !Number.isFinite(value)) return { $number: `${value}` };
    if (typeof value === "function" || value instanceof Map || value instanceof Set) {
      throw new TypeError("a function, Map or Set is not plain data");
    }
    return ArrayBuffer.isView(value) ? Array.from(value as Float64Array) : value;
  });
}

export function fromText(text: string): unknown {
  if (!text.includes('"$number"')) return JSON.parse(text);
  return JSON.parse(
    text,
    (_key, value) => typeof value?.$number === "string" ? Number(value.$number) : value,
  );
}
