import { type Command, command, flag, option, type Values } from "../../options/option.ts";
import * as tables from "../../options/tables.ts";
import * as read from "../../options/values.ts";

/** What any input can take. The rest need pixels. */
export const FOR_TRACES = {
  json: flag("Print every result, one JSON object a frame"),
  ...tables.TUNING,
  compare: option("TUNING", read.text, "Run this tuning too, on the same frames"),
  report: option("FILE.html", read.text, "Write a report that says why each choice was made"),
  "report-frame": option("N,…", read.listOf(read.whole(0)), "More frames for it to explain"),
  ...tables.CONFIG,
  ...tables.GENERAL,
};

const REPLAY = {
  ...FOR_TRACES,
  output: { ...tables.OUTPUT.output, help: "Write the pictures, as in frame%04d.jpg" },
  encoding: tables.PICTURE_FILE.encoding,
  quality: tables.PICTURE_FILE.quality,
  framerate: { ...tables.CAPTURE.framerate, help: "Limit exposure as at this rate; 0 is no limit" },
  shutter: tables.CAPTURE.shutter,
  exposure: tables.CAPTURE.exposure,
  "flicker-period": tables.CAPTURE["flicker-period"],
  "fast-convergence": tables.STREAM["fast-convergence"],
  "black-level": tables.RAW_INPUT["black-level"],
  ...tables.LOOK,
};

export type ReplayValues = Values<typeof REPLAY>;

export const REPLAY_COMMAND: Command = command({
  name: "replay",
  summary: "Run the algorithms again over a recording, DNGs or a trace",
  operands: "<input>",
  example: "replay take1 --ev 1 --report take1.html",
  options: REPLAY,
  load: () => import("./run.ts"),
});
