import { defineCommand, flag, option, type OptionValues } from "../../options/option.ts";
import { RAW_INPUT } from "../../options/shared/camera.ts";
import { GENERAL } from "../../options/shared/general.ts";
import * as read from "../../options/values.ts";

const cornerNumbers = read.numbers(
  8,
  "FILE= and then x,y in sensor pixels for each of dark skin, bluish green, black and white",
  0,
);

function cornersOfFile(given: string): [fileName: string, corners: number[]] {
  const split = given.lastIndexOf("=");
  return [given.slice(0, split), cornerNumbers(split > 0 ? given.slice(split + 1) : "")];
}

const CALIBRATE = {
  input: option("DIR", read.text, "The folder of shots", "i"),
  output: option("FILE|DIR", read.text, "A .json file, or a folder for NAME_TARGET.json", "o"),
  target: {
    ...option(
      "pisp|vc4",
      read.listOf(read.tuningTarget),
      "Pi 5, or Pi 4 and earlier; may be repeated",
      "t",
    ),
    repeats: true,
  },
  name: option("NAME", read.text, "How the files in an output folder begin; by default as DIR"),
  // The name `config` stands for a file of options in other commands.
  settings: {
    ...option(
      "FILE",
      read.text,
      "Settings in JSON, as Raspberry Pi's tool takes; also --config",
      "c",
    ),
    alias: "config",
  },
  template: option("FILE", read.text, "Blocks to start from, in place of camtool's defaults"),
  update: option("FILE", read.text, "Put the measurements into this tuning, and keep a backup"),
  manifest: option("FILE", read.text, "Use only the shots that this file names, one a line"),
  "alsc-only": flag("Measure only lens shading"),
  "colour-only": { ...flag("Measure only white balance and colour matrices"), alias: "color-only" },
  "blacklevel-only": flag("Measure only the black level"),
  corners: {
    ...option(
      "FILE=X,Y,…",
      cornersOfFile,
      "Place one shot's chart, as in find-chart; may be repeated",
    ),
    repeats: true,
  },
  report: option("FILE", read.text, "Where the HTML report goes; by default beside the tuning"),
  "no-report": flag("Write no report"),
  log: option("FILE", read.text, "Also write what is said to this file", "l"),
  ...RAW_INPUT,
  ...GENERAL,
} as const;

const DOT_CHART = {
  output: option("FILE", read.text, "Where to write the SVG; stdout by default", "o"),
  paper: option(
    "A4|A3|A2|letter",
    read.choice("A4", "A3", "A2", "letter"),
    "The sheet; A3 by default",
  ),
  ...GENERAL,
};

const SIMULATE_SHOTS = {
  output: option("DIR", read.text, "The folder to fill", "o"),
  camera: option("sim[:KEY=VALUE,…]", read.text, "The simulator's settings"),
  ...GENERAL,
};

export type CalibrateValues = OptionValues<typeof CALIBRATE>;
export type DotChartValues = OptionValues<typeof DOT_CHART>;
export type SimulateShotsValues = OptionValues<typeof SIMULATE_SHOTS>;

export const CALIBRATE_COMMAND = defineCommand({
  name: "tuning calibrate",
  summary: "Make a tuning file and a report from a folder of shots",
  operands: "[folder]",
  example: "tuning calibrate -i shots -o imx219.json -t pisp",
  options: CALIBRATE,
});

export const DOT_CHART_COMMAND = defineCommand({
  name: "tuning dot-chart",
  summary: "Draw the chart for chromatic aberration, to print",
  example: "tuning dot-chart -o dots.svg",
  options: DOT_CHART,
});

export const SIMULATE_SHOTS_COMMAND = defineCommand({
  name: "tuning simulate-shots",
  summary: "Have the simulator shoot a set to calibrate from",
  example: "tuning simulate-shots --camera sim:seed=2,aberration=1.5 -o shots",
  options: SIMULATE_SHOTS,
});
