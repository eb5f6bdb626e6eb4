/** libturbojpeg, through the calls that versions 2 and 3 share. */

import type { Size } from "../common/geometry.ts";

const SYMBOLS = {
  tjInitCompress: { parameters: [], result: "pointer" },
  tjInitDecompress: { parameters: [], result: "pointer" },
  tjDestroy: { parameters: ["pointer"], result: "i32" },
  tjFree: { parameters: ["pointer"], result: "void" },
  tjGetErrorStr2: { parameters: ["pointer"], result: "pointer" },
  tjGetErrorCode: { parameters: ["pointer"], result: "i32" },
  tjCompressFromYUVPlanes: {
    // handle, planes, width, strides, height, subsampling, &jpeg, &size, quality, flags
    parameters: [
      "pointer",
      "buffer",
      "i32",
      "buffer",
      "i32",
      "i32",
      "buffer",
      "buffer",
      "i32",
      "i32",
    ],
    result: "i32",
    nonblocking: true,
  },
  tjDecompressToYUVPlanes: {
    // handle, jpeg, size, planes, width, strides, height, flags
    parameters: ["pointer", "buffer", "usize", "buffer", "i32", "buffer", "i32", "i32"],
    // Blocking, since the text of an error stays on the thread that met it.
    result: "i32",
  },
} as const;

const TJSAMP_420 = 2;
const TJFLAG_ACCURATEDCT = 4096;
const TJERR_WARNING = 0;

type Symbols = Deno.DynamicLibrary<typeof SYMBOLS>["symbols"];

/** Rows of samples. The library pads luma to whole chroma samples, so they must reach that far. */
export interface TurboPlane {
  data: Uint8Array;
  strideBytes: number;
}

/** What the decoder objected to. After a warning the picture is complete but may be wrong. */
export interface JpegComplaint {
  message: string;
  isWarning: boolean;
}

export class TurboJpeg {
  readonly #symbols: Symbols;
  /** Planes that native code knows only by address, kept from the garbage collector. */
  readonly #inUse = new Set<readonly TurboPlane[]>();

  constructor(path: string) {
    this.#symbols = Deno.dlopen(path, SYMBOLS).symbols;
  }

  /** A baseline JPEG, with the standard Huffman tables, from 4:2:0 planes, on another thread. */
  compress(planes: readonly TurboPlane[], size: Size, quality: number): Promise<Uint8Array> {
    const library = this.#symbols;
    return this.#withHandle(
      library.tjInitCompress(),
      planes,
      async (handle, addresses, strides) => {
        const jpegAddress = new BigUint64Array(1);
        const jpegBytes = new BigUint64Array(1);
        const status = await library.tjCompressFromYUVPlanes(
          handle,
          addresses,
          size.width,
          strides,
          size.height,
          TJSAMP_420,
          jpegAddress,
          jpegBytes,
          quality,
          TJFLAG_ACCURATEDCT,
        );
        const pointer = Deno.UnsafePointer.create(jpegAddress[0]);
        try {
          if (status !== 0 || !pointer) {
            throw new Error(
              "libturbojpeg could not encode the picture",
            );
          }
          const jpeg = new Uint8Array(Number(jpegBytes[0]));
          Deno.UnsafePointerView.copyInto(pointer, jpeg);
          return jpeg;
        } finally {
          library.tjFree(pointer);
        }
      },
    );
  }

  /** Fills planes that the caller has sized for this JPEG's own sampling. */
  decompress(
    jpeg: Uint8Array,
    planes: readonly TurboPlane[],
    size: Size,
  ): Promise<JpegComplaint | undefined> {
    const library = this.#symbols;
    return this.#withHandle(library.tjInitDecompress(), planes, (handle, addresses, strides) => {
      const status = library.tjDecompressToYUVPlanes(
        handle,
        jpeg as BufferSource,
        BigInt(jpeg.length),
        addresses,
        size.width,
        strides,
        size.height,
        0,
      );
      if (status === 0) return undefined;
      const isWarning = library.tjGetErrorCode(handle) === TJERR_WARNING;
      const message = Deno.UnsafePointerView.getCString(library.tjGetErrorStr2(handle)!);
      return { message, isWarning };
    });
  }

  async #withHandle<T>(
    handle: Deno.PointerValue,
    planes: readonly TurboPlane[],
    call: (
      handle: Deno.PointerObject,
      addresses: BufferSource,
      strides: BufferSource,
    ) => T | Promise<T>,
  ): Promise<T> {
    if (!handle) throw new Error("libturbojpeg is out of memory");
    this.#inUse.add(planes);
    try {
      const addresses = new BigUint64Array(3);
      const strides = new Int32Array(3);
      planes.forEach(({ data, strideBytes }, index) => {
        addresses[index] = Deno.UnsafePointer.value(Deno.UnsafePointer.of(data as BufferSource));
        strides[index] = strideBytes;
      });
      return await call(handle, addresses, strides);
    } finally {
      this.#inUse.delete(planes);
      this.#symbols.tjDestroy(handle);
    }
  }
}

let loaded: { library?: TurboJpeg } | undefined;

/**
 * The system's library, or undefined where there is none. `CAMTOOL_TURBOJPEG` gives the path of
 * another, or `none` to do without.
 */
export function loadTurboJpeg(): TurboJpeg | undefined {
  if (loaded) return loaded.library;
  try {
    const path = Deno.env.get("CAMTOOL_TURBOJPEG") || "libturbojpeg.so.0";
    loaded = path === "none" ? {} : { library: new TurboJpeg(path) };
  } catch {
    loaded = {};
  }
  return loaded.library;
}
