/**
 * Every command, in the order of the help, with what loads its code. That is loaded on demand, so
 * that help and the other commands start without it.
 */

import {
  CALIBRATE_COMMAND,
  DOT_CHART_COMMAND,
  SIMULATE_SHOTS_COMMAND,
} from "./commands/calibrate/options.ts";
import { CHECK_COMMAND } from "./commands/check/options.ts";
import { COMPLETIONS_COMMAND } from "./commands/completions/options.ts";
import { DEVELOP_COMMAND } from "./commands/develop/options.ts";
import { FIND_CHART_COMMAND } from "./commands/find_chart/options.ts";
import { HELLO_COMMAND } from "./commands/hello/options.ts";
import { LINKS_COMMAND } from "./commands/links/options.ts";
import { LIST_COMMAND } from "./commands/list/options.ts";
import { PREVIEW_COMMAND } from "./commands/preview/options.ts";
import { RAW_COMMAND } from "./commands/raw/options.ts";
import { REPLAY_COMMAND } from "./commands/replay/options.ts";
import { STILL_COMMAND } from "./commands/still/options.ts";
import { SYNC_COMMAND } from "./commands/sync/options.ts";
import {
  CONVERT_COMMAND,
  DIFF_COMMAND,
  SCHEMA_COMMAND,
  SHOW_COMMAND,
  VALIDATE_COMMAND,
} from "./commands/tuning/options.ts";
import { VID_COMMAND } from "./commands/vid/options.ts";
import { type Command, withLoader } from "./options/option.ts";

export const COMMANDS: readonly Command[] = [
  withLoader(LIST_COMMAND, () => import("./commands/list/run.ts")),
  withLoader(HELLO_COMMAND, () => import("./commands/hello/run.ts")),
  withLoader(STILL_COMMAND, () => import("./commands/still/run.ts")),
  withLoader(VID_COMMAND, () => import("./commands/vid/run.ts")),
  withLoader(RAW_COMMAND, () => import("./commands/raw/run.ts")),
  withLoader(DEVELOP_COMMAND, () => import("./commands/develop/run.ts")),
  withLoader(CHECK_COMMAND, () => import("./commands/check/run.ts")),
  withLoader(SYNC_COMMAND, () => import("./commands/sync/run.ts")),
  withLoader(PREVIEW_COMMAND, () => import("./commands/preview/run.ts")),
  withLoader(REPLAY_COMMAND, () => import("./commands/replay/run.ts")),
  withLoader(VALIDATE_COMMAND, () => import("./commands/tuning/validate.ts")),
  withLoader(SHOW_COMMAND, () => import("./commands/tuning/show.ts")),
  withLoader(DIFF_COMMAND, () => import("./commands/tuning/diff.ts")),
  withLoader(CONVERT_COMMAND, () => import("./commands/tuning/convert.ts")),
  withLoader(SCHEMA_COMMAND, () => import("./commands/tuning/schema.ts")),
  withLoader(CALIBRATE_COMMAND, () => import("./commands/calibrate/run.ts")),
  withLoader(DOT_CHART_COMMAND, () => import("./commands/calibrate/dot_chart.ts")),
  withLoader(SIMULATE_SHOTS_COMMAND, () => import("./commands/calibrate/simulate_shots.ts")),
  withLoader(FIND_CHART_COMMAND, () => import("./commands/find_chart/run.ts")),
  withLoader(LINKS_COMMAND, () => import("./commands/links/run.ts")),
  withLoader(COMPLETIONS_COMMAND, async () => {
    const { printCompletions } = await import("./commands/completions/run.ts");
    return { run: (_values, [shell]) => printCompletions(shell, COMMANDS, GROUPS) };
  }),
];

/** What the first word of a command with two stands for. */
export const GROUPS: Record<string, string> = {
  tuning: "Check, compare, convert and calibrate tuning files",
};
