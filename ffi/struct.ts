/** C structs as field tables, for little-endian 64-bit Linux (x86-64 and arm64 agree on them). */

/** A scalar, or the length of a `char` array. */
type FieldType = "u8" | "i16" | "u32" | "i32" | "i64" | "pointer" | number;

/** `member` is the C name, where it is not the field's own name in snake case. */
export type StructField = readonly [offset: number, type: FieldType, member?: string];
export type StructFields = Readonly<Record<string, StructField>>;

export type StructValues<F extends StructFields> = {
  -readonly [Name in keyof F]: F[Name][1] extends number ? string
    : F[Name][1] extends "pointer" ? bigint
    : number;
};

const textDecoder = new TextDecoder();
const textEncoder = new TextEncoder();

function readField(view: DataView, [offset, type]: StructField): string | number | bigint {
  switch (type) {
    case "u8":
      return view.getUint8(offset);
    case "i16":
      return view.getInt16(offset, true);
    case "u32":
      return view.getUint32(offset, true);
    case "i32":
      return view.getInt32(offset, true);
    case "i64":
      return Number(view.getBigInt64(offset, true));
    case "pointer":
      return view.getBigUint64(offset, true);
  }
  const text = new Uint8Array(view.buffer, view.byteOffset + offset, type);
  const end = text.indexOf(0);
  return textDecoder.decode(end < 0 ? text : text.subarray(0, end));
}

function writeField(view: DataView, [offset, type]: StructField, value: unknown): void {
  switch (type) {
    case "u8":
      return view.setUint8(offset, value as number);
    case "i16":
      return view.setInt16(offset, value as number, true);
    case "u32":
    case "i32":
      return view.setUint32(offset, value as number, true);
    case "i64":
    case "pointer":
      return view.setBigInt64(offset, BigInt(value as number | bigint), true);
  }
  const text = new Uint8Array(view.buffer, view.byteOffset + offset, type).fill(0);
  textEncoder.encodeInto(value as string, text.subarray(0, type - 1));
}

/** The fields of a struct that camtool uses. A union takes one table for each of its members. */
export class Struct<const F extends StructFields> {
  #scratch?: Uint8Array;

  constructor(readonly cName: string, readonly sizeBytes: number, readonly fields: F) {}

  /** Zeroed memory for one, which the next call takes back. New memory costs more than an ioctl. */
  scratch(): Uint8Array {
    return (this.#scratch ??= this.allocate(1)).fill(0);
  }

  /** Zeroed memory for an array of these structs. */
  allocate(count: number): Uint8Array {
    return new Uint8Array(new ArrayBuffer(this.sizeBytes * count));
  }

  write(bytes: Uint8Array, values: Partial<StructValues<F>>, index = 0): Uint8Array {
    const view = this.#view(bytes, index);
    for (const name in this.fields) {
      if (values[name] !== undefined) writeField(view, this.fields[name], values[name]);
    }
    return bytes;
  }

  read(bytes: Uint8Array, index = 0): StructValues<F> {
    const view = this.#view(bytes, index);
    const values: Record<string, unknown> = {};
    for (const name in this.fields) values[name] = readField(view, this.fields[name]);
    return values as StructValues<F>;
  }

  readAll(bytes: Uint8Array, count: number): StructValues<F>[] {
    return Array.from({ length: count }, (_, index) => this.read(bytes, index));
  }

  #view(bytes: Uint8Array, index: number): DataView {
    return new DataView(bytes.buffer, bytes.byteOffset + index * this.sizeBytes, this.sizeBytes);
  }
}

/** The address of `bytes`, for a pointer field. The caller keeps `bytes` alive. */
export function addressOf(bytes: Uint8Array): bigint {
  return Deno.UnsafePointer.value(Deno.UnsafePointer.of(bytes as Uint8Array<ArrayBuffer>));
}

/** Memory that something else owns. The caller sees to it that it stays mapped. */
export function bytesAt(address: bigint, lengthBytes: number): Uint8Array<ArrayBuffer> {
  const pointer = Deno.UnsafePointer.create(address)!;
  return new Uint8Array(Deno.UnsafePointerView.getArrayBuffer(pointer, lengthBytes));
}

export interface Ioctl<F extends StructFields> {
  cName: string;
  request: number;
  argument: Struct<F>;
}

const DIRECTION_BITS = { write: 1, read: 2, both: 3 } as const;

export function defineIoctl<F extends StructFields>(
  cName: string,
  direction: keyof typeof DIRECTION_BITS,
  group: string,
  number: number,
  argument: Struct<F>,
): Ioctl<F> {
  const request = (DIRECTION_BITS[direction] << 30) | (argument.sizeBytes << 16) |
    (group.charCodeAt(0) << 8) | number;
  return { cName, request: request >>> 0, argument };
}
