/** Opens a recording, as far as its whole frames go. */

import { join } from "node:path";
import * as v from "valibot";
import type { Controls } from "../../algorithms/controls.ts";
import { CamtoolError, type NoticeHandler, reasonOf } from "../../common/errors.ts";
import { describeSize } from "../../common/geometry.ts";
import { openDng } from "../../formats/dng/read.ts";
import { encodingName, type RawFormat } from "../../formats/raw_format.ts";
import type { StoredFacts, StoredFrames } from "../stored/frames.ts";
import { FRAMES_FILE, HEADER_FILE, RECORDING_VERSION, type RecordingHeader } from "./layout.ts";
import { LineFile } from "./line_file.ts";

const MAX_HEADER_BYTES = 32 * 2 ** 20;

const positive = v.pipe(v.number(), v.finite(), v.gtValue(0));
const size = { width: positive, height: positive };
const range = v.object({ min: positive, max: positive });
const controls = v.custom<Controls>((value) => typeof value === "object" && value !== null);

const HEADER = v.object({
  version: v.number(),
  software: v.string(),
  sensor: v.object({ model: v.string(), id: v.string() }),
  mode: v.object({
    format: v.string(),
    knowsExposure: v.boolean(),
    ...size,
    sensorSize: v.object(size),
    crop: v.object({ x: v.number(), y: v.number(), ...size }),
    bitDepth: positive,
    isMono: v.boolean(),
    sensitivity: positive,
    hflip: v.boolean(),
    vflip: v.boolean(),
    exposureUs: range,
    analogueGain: range,
    frameDurationUs: range,
    exposureMarginUs: v.number(),
    hasLens: v.boolean(),
  }),
  options: v.object({
    compat: v.boolean(),
    fastConvergence: v.boolean(),
    blackLevel: v.optional(v.number()),
  }),
  controls,
  tuning: v.object({ origin: v.string(), text: v.string() }),
});

const FRAME = v.object({
  file: v.pipe(v.string(), v.regex(/^\w[\w.-]*$/, "it must name a file in the recording's folder")),
  sequence: v.pipe(v.number(), v.integer()),
  timestampNs: v.bigint(),
  wallClockNs: v.bigint(),
  exposureUs: positive,
  analogueGain: positive,
  frameDurationUs: positive,
  temperatureC: v.optional(v.number()),
  meanLevel: v.optional(v.number()),
});

/** Reads nanosecond times from their digits, since a double cannot hold them. */
function parseJson(text: string): unknown {
  const revive = (key: string, value: unknown, context?: { source: string }): unknown =>
    key.endsWith("Ns") && Number.isInteger(value) ? BigInt(context!.source) : value;
  return JSON.parse(text.replace(/^\uFEFF/, ""), revive);
}

function checked<Schema extends v.GenericSchema>(
  schema: Schema,
  value: unknown,
): v.InferOutput<Schema> {
  const result = v.safeParse(schema, value, { abortEarly: true });
  if (result.success) return result.output;
  throw new Error(
    `${v.getDotPath(result.issues[0]) ?? "its contents"}: ${result.issues[0].message}`,
  );
}

export function readHeader(folder: string): RecordingHeader {
  const path = join(folder, HEADER_FILE);
  try {
    if (Deno.statSync(path).size > MAX_HEADER_BYTES) throw new Error("it is larger than 32 MiB");
    const header = parseJson(Deno.readTextFileSync(path));
    const { version } = checked(v.object({ version: v.number() }), header);
    if (version === RECORDING_VERSION) return checked(HEADER, header);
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

async function openFrame(folder: string, lines: LineFile, index: number) {
  const { file, sequence, timestampNs, wallClockNs, ...report } = checked(
    FRAME,
    parseJson(await lines.read(index)),
  );
  const facts: StoredFacts = { sequence, timestampNs, wallClockNs, report };
  return { facts, dng: await openDng(join(folder, file)) };
}

function describeFormat(format: RawFormat): string {
  return `${encodingName(format)}:${describeSize(format)}`;
}

export async function openRecording(
  folder: string,
  onNotice: NoticeHandler,
): Promise<StoredFrames> {
  const header = readHeader(folder);
  const lines = await LineFile.open(join(folder, FRAMES_FILE));
  if (lines.isCutShort) onNotice(`${folder} was cut short after ${lines.count} whole frames`);
  let first: Awaited<ReturnType<typeof openFrame>> | undefined;
  for (let index = 0; !first && index < lines.count; index++) {
    // The damage is reported when its frame is read.
    first = await openFrame(folder, lines, index).catch(() => undefined);
  }
  if (!first) throw new CamtoolError("input", `The recording ${folder} has no whole frame`);
  const { format, description } = first.dng;
  const { format: _name, knowsExposure, ...mode } = header.mode;
  return {
    path: folder,
    format,
    count: lines.count,
    model: header.sensor.model,
    description,
    recorded: {
      mode,
      knowsExposure,
      blackLevel: header.options.blackLevel,
      tuningText: header.tuning.text,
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
