import { defineCommand, flag, type OptionValues } from "../../options/option.ts";
import { RAW_INPUT } from "../../options/shared/camera.ts";
import { CONFIG, GENERAL } from "../../options/shared/general.ts";
import { LOOK } from "../../options/shared/look.ts";
import { OUTPUT, PICTURE_FILE } from "../../options/shared/output.ts";

const DEVELOP = {
  ...OUTPUT,
  ...RAW_INPUT,
  merge: flag("Align all the frames to the last, and merge them into one picture"),
  ...PICTURE_FILE,
  ...LOOK,
  ...CONFIG,
  ...GENERAL,
};

export type DevelopValues = OptionValues<typeof DEVELOP>;

export const DEVELOP_COMMAND = defineCommand({
  name: "develop",
  summary: "Turn raw files into pictures",
  operands: "<input...>",
  example: "develop photo.dng -o photo.png",
  options: DEVELOP,
});
