import { defineCommand } from "../../options/option.ts";

export const LINKS_COMMAND = defineCommand({
  name: "links",
  summary: "Make the rpicam-* and libcamera-* commands in a folder",
  operands: "<folder>",
  example: "links ~/.local/bin",
  options: {},
});
