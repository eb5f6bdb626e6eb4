import { defineCommand, flag, option, type OptionValues } from "../../options/option.ts";
import { CAMERA_CHOICE } from "../../options/shared/camera.ts";
import { GENERAL } from "../../options/shared/general.ts";
import * as read from "../../options/values.ts";

const TEXT_OUTPUT = { output: option("FILE", read.text, "Where to write; stdout by default", "o") };
const SENSOR = {
  sensor: option(
    "NAME",
    read.text,
    "The sensor, for its black level; by default from the file's name",
  ),
};

const VALIDATE = {
  json: flag("Print the findings as a JSON list"),
  strict: flag("Fail on warnings too"),
  ...SENSOR,
  ...GENERAL,
};

const SHOW = {
  camera: {
    ...CAMERA_CHOICE.camera,
    help: "Show the tuning that this camera, DNG or recording gets",
  },
  tables: flag("Print tables and curves in full"),
  json: flag("Print a tuning file with every default written out"),
  ...GENERAL,
};

const DIFF = {
  json: flag("Print the differences as a JSON list"),
  "exit-code": flag("Exit with 1 if the tunings differ"),
  ...GENERAL,
};

const CONVERT = {
  ...TEXT_OUTPUT,
  target: option(
    "pisp|vc4",
    read.tuningTarget,
    "The target to convert to; by default the file's own",
    "t",
  ),
  "format-version": option("1|2", read.choice("1", "2"), "The file format to write; 2 by default"),
  ...SENSOR,
  ...GENERAL,
};

const SCHEMA = {
  ...TEXT_OUTPUT,
  target: option("pisp|vc4", read.tuningTarget, "Describe one target only", "t"),
  strict: flag("Also reject unknown keys and algorithms"),
  ...GENERAL,
};

export type ValidateValues = OptionValues<typeof VALIDATE>;
export type ShowValues = OptionValues<typeof SHOW>;
export type DiffValues = OptionValues<typeof DIFF>;
export type ConvertValues = OptionValues<typeof CONVERT>;
export type SchemaValues = OptionValues<typeof SCHEMA>;

export const VALIDATE_COMMAND = defineCommand({
  name: "tuning validate",
  summary: "Report every error and doubtful value in tuning files",
  operands: "<file...>",
  example: "tuning validate imx708.json --strict",
  options: VALIDATE,
});

export const SHOW_COMMAND = defineCommand({
  name: "tuning show",
  summary: "Show the values that a tuning runs with; by default the built-in one's",
  operands: "[file]",
  example: "tuning show --camera sim",
  options: SHOW,
});

export const DIFF_COMMAND = defineCommand({
  name: "tuning diff",
  summary: "Show how two tunings differ in meaning",
  operands: "<before> <after>",
  example: "tuning diff imx708.json mine.json",
  options: DIFF,
});

export const CONVERT_COMMAND = defineCommand({
  name: "tuning convert",
  summary: "Write a tuning for the other target or version, or from YAML",
  operands: "<file>",
  example: "tuning convert pisp/imx708.json -t vc4 -o imx708.json",
  options: CONVERT,
});

export const SCHEMA_COMMAND = defineCommand({
  name: "tuning schema",
  summary: "Print a JSON Schema of tuning files, for editors",
  example: "tuning schema -o tuning.schema.json",
  options: SCHEMA,
});
