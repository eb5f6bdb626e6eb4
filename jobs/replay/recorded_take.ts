/** A recording's saved and unsaved frames, merged into the order in which they came. */

import { existsSync } from "node:fs";
import { join } from "node:path";
import type * as v from "valibot";
import { checkControls } from "../../algorithms/control_checks.ts";
import { upgradedControls } from "../../algorithms/revision.ts";
import { storedChannelOf } from "../../algorithms/stored_channel.ts";
import { CamtoolError, type NoticeHandler, reasonOf } from "../../common/errors.ts";
import {
  dngName,
  FRAMES_FILE,
  HEADER_FILE,
  type RecordingHeader,
  UNSAVED_FILE,
} from "../../sources/recording/layout.ts";
import { LineFile } from "../../sources/recording/line_file.ts";
import { openRecording, readHeader } from "../../sources/recording/reader.ts";
import { checked, parseJson, SAVED_LINE, UNSAVED_LINE } from "../../sources/recording/schemas.ts";
import type { StoredFrames } from "../../sources/files/frames.ts";
import { readAhead } from "./read_ahead.ts";
import { FIRST_REQUEST_ID, type Pixels, type Take, type TakeFrame } from "./take.ts";
import { withLensShifts } from "./old_aberration.ts";

type Schema = typeof SAVED_LINE | typeof UNSAVED_LINE;
type Line = Omit<v.InferOutput<typeof SAVED_LINE>, "file">;

interface Lists {
  folder: string;
  saved: LineFile;
  unsaved?: LineFile;
  onMissing: NoticeHandler;
}

function ignore(): void {}

function* wholeLines<S extends Schema>(
  file: LineFile | undefined,
  schema: S,
  onDamage: (number: number, reason: string) => void,
): Generator<v.InferOutput<S>, undefined> {
  for (let index = 0; file && index < file.count; index++) {
    let line: v.InferOutput<S>;
    try {
      line = checked(schema, parseJson(file.read(index)));
      for (const controls of line.controls) checkControls(controls, ignore);
    } catch (error) {
      onDamage(file.lineNumber(index), reasonOf(error).slice(0, 200));
      continue;
    }
    yield line;
  }
}

function entryOf(line: Line, pixels: Pixels): TakeFrame {
  const { sequence, timestampNs, wallClockNs, controls, request, metadata, checksums } = line;
  const { requestId, exposureUs, analogueGain, frameDurationUs } = line;
  const { phase, meanLevel, temperatureC, storedChannel, tuning, group, statistics } = line;
  return {
    ...{ sequence, timestampNs, wallClockNs, controls, tuning, group, pixels, statistics },
    report: {
      ...{ requestId, exposureUs, analogueGain, frameDurationUs },
      ...{ phase, meanLevel, temperatureC, storedChannel },
    },
    askedId: request.id,
    live: { request, metadata, checksums },
  };
}

async function* mergedEntries(lists: Lists, { format }: StoredFrames): AsyncGenerator<TakeFrame> {
  const { folder, onMissing } = lists;
  const damageIn = (name: string) => (number: number, reason: string): void =>
    onMissing(`Line ${number} of ${join(folder, name)} is damaged and left out: ${reason}`);
  const unsaved = wholeLines(lists.unsaved, UNSAVED_LINE, damageIn(UNSAVED_FILE));
  // The list is read a second time for frames without pixels, so that none has to be held.
  const behind = wholeLines(lists.saved, SAVED_LINE, ignore);
  const files = wholeLines(lists.saved, SAVED_LINE, damageIn(FRAMES_FILE))
    .map((line, place) => ({ line, place, path: join(folder, line.file) }));
  let waiting = unsaved.next().value;
  function* unsavedBefore({ request }: Line, pixels: Pixels): Generator<TakeFrame> {
    for (; waiting && waiting.request.id < request.id; waiting = unsaved.next().value) {
      yield entryOf(waiting, pixels);
    }
  }
  let nextPlace = 0;
  for await (const { item, decoded, samples } of readAhead(files, lists.saved.count, format)) {
    const { line, place } = item;
    if ("failure" in decoded) {
      onMissing(`Frame ${line.sequence} is left out: ${decoded.failure}`);
      continue;
    }
    const { blackLevels } = decoded;
    const pixels = { samples, sensorUs: line.exposureUs * line.analogueGain, blackLevels };
    for (; nextPlace <= place; nextPlace++) {
      const passed = behind.next().value ?? line;
      yield* unsavedBefore(passed, pixels);
      yield { ...entryOf(passed, pixels), file: nextPlace === place ? line.file : undefined };
    }
  }
}

async function* entriesOf(
  lists: Lists,
  stored: StoredFrames,
  { algorithms, options: { fromFile } }: Pick<RecordingHeader, "algorithms" | "options">,
  isRescaled: boolean,
): AsyncGenerator<TakeFrame> {
  // The algorithms run several times on the first frame of a file.
  let lastId = fromFile ? Infinity : FIRST_REQUEST_ID;
  // An unchanged run of a whole recording comes to each frame's channel by itself, and is checked
  // for doing so.
  let mayBeOutOfTurn = isRescaled;
  for await (const entry of mergedEntries(lists, stored)) {
    const lost = entry.askedId - lastId - 1;
    if (lost > 0) {
      lists.onMissing(
        `The recording's lists lack ${lost} of the frames that the algorithms saw before ` +
          `frame ${entry.sequence}`,
      );
    }
    lastId = entry.askedId;
    mayBeOutOfTurn ||= lost > 0;
    if (mayBeOutOfTurn) entry.report.storedChannel ??= storedChannelOf(entry.live!.metadata);
    yield { ...entry, controls: entry.controls.map((one) => upgradedControls(one, algorithms)) };
  }
}

export async function openRecordedTake(folder: string, onMissing: NoticeHandler): Promise<Take> {
  const { steps, options, algorithms, controls, quickControls, plugins, group, tuning } =
    readHeader(folder);
  try {
    checkControls({ ...controls, ...quickControls }, ignore);
  } catch (cause) {
    const message = `Cannot read ${join(folder, HEADER_FILE)}: ${reasonOf(cause)}`;
    throw new CamtoolError("input", message, { cause });
  }
  const stored = await openRecording(folder, ignore);
  const saved = await LineFile.open(join(folder, FRAMES_FILE));
  const unsaved = await LineFile.open(join(folder, UNSAVED_FILE))
    .catch((error) => void onMissing(reasonOf(error)));
  if (saved.isCutShort || existsSync(join(folder, dngName(saved.count)))) {
    onMissing(`${folder} was cut short after ${saved.count} whole frames`);
  }
  return {
    ...{ stored, steps, options, quickControls, plugins, group, scene: tuning.scene },
    revision: algorithms ?? 1,
    count: saved.count,
    mode: stored.recorded!.mode,
    entries(isRescaled) {
      const lists = { folder, saved, unsaved, onMissing };
      const entries = entriesOf(lists, stored, { algorithms, options }, isRescaled);
      return (algorithms ?? 1) > 1 ? entries : withLensShifts(entries, stored.recorded!.tuningText);
    },
  };
}
