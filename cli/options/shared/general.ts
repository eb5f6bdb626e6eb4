/** Options about the program itself. */

import { type Option, option } from "../option.ts";
import * as read from "../values.ts";

export const GENERAL = {
  verbose: { ...option("0|1|2", read.whole(0, 2), "Quiet, normal or detailed", "v"), bare: "2" },
} satisfies Record<string, Option>;

export const CONFIG = {
  config: {
    ...option("FILE", read.text, "Take more options from NAME=VALUE lines", "c"),
    bare: "config.txt",
  },
} satisfies Record<string, Option>;
