/** The text files that get a record for each frame written: metadata and timestamps. */

import { writeFileAtomically } from "../../formats/atomic_file.ts";
import { utf8 } from "../../formats/bytes.ts";
import { type ByteSink, openLocalSink } from "../../formats/video/sinks.ts";
import type { Metadata } from "../../camera/metadata.ts";
import { type MetadataFormat, metadataText } from "./metadata_text.ts";

export interface FrameLogOptions {
  metadataPath?: string;
  metadataFormat: MetadataFormat;
  timestampsPath?: string;
  /** With this to end the wait, a pipe or FIFO waits for its first reader. */
  stop?: AbortSignal;
}

/** Replaces a file with one picture's metadata. */
export function saveMetadata(
  path: string,
  metadata: Metadata,
  format: MetadataFormat = "json",
): Promise<void> {
  return writeFileAtomically(path, [utf8(`${metadataText(metadata, format)}\n`)]);
}

/** Its files are made with the first record, so a failed start leaves earlier ones alone. */
export class FrameLog {
  readonly #options: FrameLogOptions;
  #metadata?: ByteSink;
  #timestamps?: ByteSink;
  #firstUs?: number;

  constructor(options: FrameLogOptions) {
    this.#options = options;
  }

  async write(metadata: Metadata, timestampUs: number): Promise<void> {
    const { metadataPath, metadataFormat: format, timestampsPath, stop } = this.#options;
    const isFirst = this.#firstUs === undefined;
    this.#firstUs ??= timestampUs;
    if (metadataPath !== undefined) {
      const record = metadataText(metadata, format);
      const text = format === "json" ? `${isFirst ? "[" : ","}\n${record}` : `${record}\n`;
      this.#metadata ??= await openLocalSink(metadataPath, stop);
      await this.#metadata.write([utf8(text)]);
    }
    if (timestampsPath !== undefined) {
      const line = `${((timestampUs - this.#firstUs) / 1000).toFixed(3)}\n`;
      this.#timestamps ??= await openLocalSink(timestampsPath, stop);
      await this.#timestamps.write([utf8(isFirst ? `# timecode format v2\n${line}` : line)]);
    }
  }

  async close(): Promise<void> {
    try {
      if (this.#options.metadataFormat === "json") await this.#metadata?.write([utf8("\n]\n")]);
    } finally {
      await Promise.all([this.#metadata?.close(), this.#timestamps?.close()]);
    }
  }
}
