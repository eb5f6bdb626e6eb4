import { defineCommand, flag, option, type OptionValues } from "../../options/option.ts";
import { RAW_INPUT } from "../../options/shared/camera.ts";
import { GENERAL } from "../../options/shared/general.ts";
import * as read from "../../options/values.ts";

const FIND_CHART = {
  json: flag("Print the 24 centres as JSON"),
  output: option("NAME", read.text, "Draw what was found, as a .png or .jpg", "o"),
  corners: option(
    "X,Y,X,Y,X,Y,X,Y",
    read.numbers(8, "x,y in sensor pixels for each of dark skin, bluish green, black and white", 0),
    "The centres of dark skin, bluish green, black and white, in place of a search",
  ),
  ...RAW_INPUT,
  ...GENERAL,
};

export type FindChartValues = OptionValues<typeof FIND_CHART>;

export const FIND_CHART_COMMAND = defineCommand({
  name: "tuning find-chart",
  summary: "Find the colour chart in a raw picture",
  operands: "<input>",
  example: "tuning find-chart d65_5858k_1344l.dng -o found.png",
  options: FIND_CHART,
});
