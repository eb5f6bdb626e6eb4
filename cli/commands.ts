/** Every command, in the order of the help. The code of each is loaded on demand. */

import { CALIBRATE_COMMANDS } from "./commands/calibrate/options.ts";
import { CAPTURE_COMMANDS } from "./commands/still/options.ts";
import { CHECK_COMMAND } from "./commands/check/options.ts";
import { COMPLETIONS_COMMAND } from "./commands/completions/options.ts";
import { FIND_CHART_COMMAND } from "./commands/find_chart/options.ts";
import { PREVIEW_COMMAND } from "./commands/preview/options.ts";
import { REPLAY_COMMAND } from "./commands/replay/options.ts";
import { SYNC_COMMAND } from "./commands/sync/options.ts";
import { TUNING_COMMANDS } from "./commands/tuning/options.ts";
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
