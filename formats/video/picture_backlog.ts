/** Copies of pictures that wait for an encoder, so that the camera's own are free meanwhile. */

import type { Size } from "../../common/geometry.ts";
import { chromaSize, type Image, imageBytes, yuvPlanes } from "../image.ts";

/** Eight pictures of 1080p, or a second's worth of small ones. */
const MOST_BYTES = 24 * 2 ** 20;
const MOST_PICTURES = 30;

/** Puts `source` at the top left of `target`, and repeats its edges, which costs the fewest bits. */
export function padPicture(source: Image, target: Image): void {
  const targets = yuvPlanes(target);
  yuvPlanes(source).forEach((plane, index) => {
    const [from, to] = index ? [chromaSize(source), chromaSize(target)] : [source, target];
    const padded = targets[index];
    if (plane.length === padded.length) return padded.set(plane);
    for (let y = 0; y < to.height; y++) {
      const start = Math.min(y, from.height - 1) * from.width;
      padded.set(plane.subarray(start, start + from.width), y * to.width);
      padded.fill(plane[start + from.width - 1], y * to.width + from.width, (y + 1) * to.width);
    }
  });
}

export class PictureBacklog {
  readonly #size: Size;
  readonly #pictureBytes: number;
  readonly #write: (bytes: Uint8Array) => Promise<void>;
  /** The writes that have not ended, oldest first. */
  readonly #writes = new Set<Promise<void>>();
  #spare?: Uint8Array;
  #lastAdded = Promise.resolve();

  /** Pictures are padded to `size`. `write` keeps its calls in order, and never rejects. */
  constructor(size: Size, write: (bytes: Uint8Array) => Promise<void>) {
    this.#size = { width: size.width, height: size.height };
    this.#pictureBytes = imageBytes({ ...size, format: "yuv420" });
    this.#write = write;
  }

  /** Calls `release` once the image is no longer needed. */
  add(image: Image, release: () => void): void {
    this.#lastAdded = this.#lastAdded.then(async () => {
      const room = Math.max(1, Math.min(MOST_PICTURES, MOST_BYTES / this.#pictureBytes));
      if (this.#writes.size + 1 > room) await this.#writes.values().next().value;
      if (!this.#writes.size && imageBytes(image) === this.#pictureBytes) {
        return this.#send(image.data.subarray(0, this.#pictureBytes), release);
      }
      const data = this.#spare ?? new Uint8Array(this.#pictureBytes);
      this.#spare = undefined;
      padPicture(image, { ...image, ...this.#size, data });
      release();
      this.#send(data, () => this.#spare = data);
    });
  }

  /** Resolves when every picture has been written. */
  async drain(): Promise<void> {
    await this.#lastAdded;
    await Promise.all(this.#writes);
  }

  #send(bytes: Uint8Array, onWritten: () => void): void {
    const writing = this.#write(bytes).then(() => {
      this.#writes.delete(writing);
      onWritten();
    });
    this.#writes.add(writing);
  }
}
