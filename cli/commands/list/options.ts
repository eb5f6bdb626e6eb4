import { defineCommand, flag, type OptionValues } from "../../options/option.ts";
import { CAMERA_CHOICE, HDR, RAW_INPUT } from "../../options/shared/camera.ts";
import { GENERAL } from "../../options/shared/general.ts";

const LIST = {
  json: flag("Print JSON; with -v, all that a bug report needs"),
  camera: CAMERA_CHOICE.camera,
  ...HDR,
  "raw-format": RAW_INPUT["raw-format"],
  ...GENERAL,
};

export type ListValues = OptionValues<typeof LIST>;

export const LIST_COMMAND = defineCommand({
  name: "list",
  summary: "Show the cameras and their modes",
  example: "list -v",
  options: LIST,
});
