import { type Command, command, flag, option, type Values } from "../../options/option.ts";
import * as tables from "../../options/tables.ts";
import * as read from "../../options/values.ts";

const FIND_CHART = {
  json: flag("Print the 24 centres as JSON"),
  output: option("NAME", read.text, "Draw what was found, as a .png or .jpg", "o"),
  corners: option(
    "X,Y,X,Y,X,Y,X,Y",
    read.numbers(8, "x,y in sensor pixels for each of dark skin, bluish green, black and white", 0),
    "The centres of dark skin, bluish green, black and white, in place of a search",
  ),
  ...tables.RAW_INPUT,
  ...tables.GENERAL,
};

export type FindChartValues = Values<typeof FIND_CHART>;

export const FIND_CHART_COMMAND: Command = command({
  name: "tuning find-chart",
  summary: "Find the colour chart in a raw picture",
  operands: "<input>",
  example: "tuning find-chart d65_5858k_1344l.dng -o found.png",
  options: FIND_CHART,
  load: () => import("./run.ts"),
});
