import { type Command, command, flag, type Values } from "../options/option.ts";
import * as tables from "../options/tables.ts";

const REPLAY = {
  json: flag("Print every result, one JSON object a frame"),
  ...tables.TUNING,
  ...tables.GENERAL,
};

export type ReplayValues = Values<typeof REPLAY>;

export const REPLAY_COMMAND: Command = command({
  name: "replay",
  summary: "Run the algorithms again over a statistics trace",
  operands: "<input>",
  example: "replay trace.json --json",
  options: REPLAY,
  load: () => import("../commands/replay.ts"),
});
