/** Every command, in the order of the help. The code of each is loaded on demand. */

import { CALIBRATE_COMMANDS } from "./definitions/calibrate.ts";
import { CAPTURE_COMMANDS } from "./definitions/capture.ts";
import { CHECK_COMMAND } from "./check/definition.ts";
import { COMPLETIONS_COMMAND } from "./definitions/completions.ts";
import { FIND_CHART_COMMAND } from "./definitions/find_chart.ts";
import { PREVIEW_COMMAND } from "./definitions/preview.ts";
import { REPLAY_COMMAND } from "./definitions/replay.ts";
import { SYNC_COMMAND } from "./definitions/sync.ts";
import { TUNING_COMMANDS } from "./definitions/tuning.ts";
import type { Command } from "./options/option.ts";

export const COMMANDS: readonly Command[] = [
  ...CAPTURE_COMMANDS,
  CHECK_COMMAND,
  SYNC_COMMAND,
  PREVIEW_COMMAND,
  REPLAY_COMMAND,
  ...TUNING_COMMANDS,
  ...CALIBRATE_COMMANDS,
  FIND_CHART_COMMAND,
  COMPLETIONS_COMMAND,
];

/** What the first word of a command with two stands for. */
export const GROUPS: Record<string, string> = {
  tuning: "Check, compare, convert and calibrate tuning files",
};
