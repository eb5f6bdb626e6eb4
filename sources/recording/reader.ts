/** Opens a recording, as far as its whole frames go. */

import { join } from "node:path";
import * as v from "valibot";
import { upgradedControls } from "../../algorithms/revision.ts";
import { storedChannelOf } from "../../algorithms/stored_channel.ts";
import { CamtoolError, type NoticeHandler, reasonOf } from "../../common/errors.ts";
import { describeSize, type Size } from "../../common/geometry.ts";
import { type Dng, openDng } from "../../formats/dng/read.ts";
import { describeFormat } from "../../formats/raw_format.ts";
import type { StoredFacts, StoredFrames } from "../files/frames.ts";
import { FRAMES_FILE, HEADER_FILE, RECORDING_VERSION, type RecordingHeader } from "./layout.ts";
import { checkNotWide, LineFile } from "./line_file.ts";
import { checked, FRAME, HEADER, parseJson } from "./schemas.ts";
import { upgradedTuningText } from "../../tuning/load/recorded.ts";

const MAX_HEADER_BYTES = 32 * 2 ** 20;

export function readHeader(folder: string): RecordingHeader {
  const path = join(folder, HEADER_FILE);
  try {
    const { isFile, size } = Deno.statSync(path);
    if (!isFile) throw new Error("it is not a regular file");
    if (size > MAX_HEADER_BYTES) throw new Error("it is larger than 32 MiB");
    const bytes = Deno.readFileSync(path);
    checkNotWide(bytes);
    const header = parseJson(new TextDecoder().decode(bytes));
    const { version } = checked(v.object({ version: v.number() }), header);
    if (version === RECORDING_VERSION) {
      const valid = checked(HEADER, header);
      return { ...valid, controls: upgradedControls(valid.controls, valid.algorithms) };
    }
    throw new Error(
      `it is version ${version}, and this camtool reads version ${RECORDING_VERSION}`,
    );
  } catch (cause) {
    const message = cause instanceof Deno.errors.NotFound
      ? `${folder} is a folder but not a recording, as it has no ${HEADER_FILE}`
      : `Cannot read ${path}: ${reasonOf(cause)}`;
    throw new CamtoolError("input", message, { cause });
  }
}

interface OpenFrame {
  facts: StoredFacts;
  dng: Dng;
}

async function openFrame(folder: string, lines: LineFile, index: number): Promise<OpenFrame> {
  const { file, sequence, timestampNs, wallClockNs, metadata, ...report } = checked(
    FRAME,
    parseJson(lines.read(index)),
  );
  report.storedChannel ??= storedChannelOf(metadata);
  const facts: StoredFacts = { sequence, timestampNs, wallClockNs, report };
  return { facts, dng: await openDng(join(folder, file)) };
}

/** The others must be like it, so a stranger must not pass. Damage is reported when it is read. */
async function firstWholeFrame(folder: string, lines: LineFile, mode: Size): Promise<OpenFrame> {
  let failure: string | undefined;
  for (let index = 0; index < lines.count; index++) {
    try {
      const frame = await openFrame(folder, lines, index);
      const [own, recorded] = [frame.dng.format, mode].map(describeSize);
      if (own === recorded) return frame;
      failure ??= `it is ${own}, but ${HEADER_FILE} says ${recorded}`;
    } catch (error) {
      failure ??= reasonOf(error);
    }
  }
  const why = failure ? `. The first fails: ${failure}` : "";
  throw new CamtoolError("input", `The recording ${folder} has no whole frame${why}`);
}

export async function openRecording(
  folder: string,
  onNotice: NoticeHandler,
): Promise<StoredFrames> {
  const header = readHeader(folder);
  const lines = await LineFile.open(join(folder, FRAMES_FILE));
  if (lines.isCutShort) onNotice(`${folder} was cut short after ${lines.count} whole frames`);
  const first = await firstWholeFrame(folder, lines, header.mode);
  const { format, description } = first.dng;
  const { format: _name, knowsExposure, ...mode } = header.mode;
  return {
    path: folder,
    format,
    count: lines.count,
    fps: 1e6 / first.facts.report!.frameDurationUs,
    model: header.sensor.model,
    description,
    recorded: {
      mode,
      knowsExposure,
      blackLevel: header.options.blackLevel,
      tuningText: await upgradedTuningText(header.tuning.text, header.algorithms, onNotice),
      controls: header.controls,
    },
    async read(index: number, into: Uint8Array): Promise<StoredFacts | undefined> {
      try {
        const { facts, dng } = await openFrame(folder, lines, index);
        if (describeFormat(dng.format) !== describeFormat(format)) {
          throw new Error(`it is ${describeFormat(dng.format)}, not ${describeFormat(format)}`);
        }
        await dng.decodeInto(into);
        return facts;
      } catch (error) {
        onNotice(`Frame ${index} of ${folder} is left out: ${reasonOf(error)}`);
      }
    },
  };
}
