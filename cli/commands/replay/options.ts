import { defineCommand, flag, option, type OptionValues } from "../../options/option.ts";
import { RAW_INPUT } from "../../options/shared/camera.ts";
import { CAPTURE } from "../../options/shared/capture.ts";
import { CONFIG, GENERAL } from "../../options/shared/general.ts";
import { LOOK, TUNING } from "../../options/shared/look.ts";
import { OUTPUT, PICTURE_FILE } from "../../options/shared/output.ts";
import { STREAM } from "../../options/shared/stream.ts";
import * as read from "../../options/values.ts";

/** What any input can take. The rest need pixels. */
export const FOR_TRACES = {
  json: flag("Print every result, one JSON object a frame"),
  ...TUNING,
  compare: option("TUNING", read.text, "Run this tuning too, on the same frames"),
  report: option("FILE.html", read.text, "Write a report that says why each choice was made"),
  "report-frame": option("N,…", read.listOf(read.whole(0)), "More frames for it to explain"),
  ...CONFIG,
  ...GENERAL,
};

const REPLAY = {
  ...FOR_TRACES,
  output: { ...OUTPUT.output, help: "Write the pictures, as in frame%04d.jpg" },
  encoding: PICTURE_FILE.encoding,
  quality: PICTURE_FILE.quality,
  framerate: { ...CAPTURE.framerate, help: "Limit exposure as at this rate; 0 is no limit" },
  shutter: CAPTURE.shutter,
  exposure: CAPTURE.exposure,
  "flicker-period": CAPTURE["flicker-period"],
  "fast-convergence": STREAM["fast-convergence"],
  "black-level": RAW_INPUT["black-level"],
  ...LOOK,
};

export type ReplayValues = OptionValues<typeof REPLAY>;

export const REPLAY_COMMAND = defineCommand({
  name: "replay",
  summary: "Run the algorithms again over a recording, DNGs or a trace",
  operands: "<input>",
  example: "replay take1 --ev 1 --report take1.html",
  options: REPLAY,
});
