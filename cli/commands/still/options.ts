/** The commands that take and develop pictures. */

import { type Command, command, flag, ignored, option, type Values } from "../../options/option.ts";
import * as tables from "../../options/tables.ts";
import * as read from "../../options/values.ts";

const LIST = {
  json: flag("Print JSON; with -v, all that a bug report needs"),
  camera: tables.CAMERA_CHOICE.camera,
  ...tables.HDR,
  "raw-format": tables.RAW_INPUT["raw-format"],
  ...tables.GENERAL,
};

const STILL = {
  ...tables.CAPTURE,
  timeout: {
    ...tables.CAPTURE.timeout,
    help: "Wait this long, not just until settled; 0 is for ever",
  },
  framerate: { ...tables.CAPTURE.framerate, help: "Meter at this rate, then switch for the shot" },
  ...tables.PICTURE_FILE,
  timelapse: option("TIME", read.timeUs("ms"), "Shoot this often until --timeout (5s)"),
  datetime: flag("Name each file MMDDhhmmss, in the folder that -o gives"),
  timestamp: flag("Name each file by Unix seconds, in the folder that -o gives"),
  latest: option("LINK", read.text, "Keep a symbolic link to the newest picture"),
  immediate: flag("Shoot the first frame, settled or not"),
  zsl: flag("Develop every frame, so that stills get temporal denoise"),
  "autofocus-on-capture": flag("Focus before each shot"),
  ...tables.VIEWFINDER,
  ...tables.SYNC,
};

const VID = { ...tables.STREAM, ...tables.ENCODER };

const RAW = {
  ...tables.STREAM,
  compress: flag("Compress a recording's DNGs without loss"),
  ...Object.fromEntries(
    Object.entries(tables.ENCODER).map((
      [name, encoderOption],
    ) => [name, ignored<unknown>({ ...encoderOption, help: "raw frames are not encoded" })]),
  ) as Record<never, never>,
};

const DEVELOP = {
  ...tables.OUTPUT,
  ...tables.RAW_INPUT,
  ...tables.PICTURE_FILE,
  ...tables.LOOK,
  ...tables.CONFIG,
  ...tables.GENERAL,
};

export type ListValues = Values<typeof LIST>;
export type StillValues = Values<typeof STILL>;
export type VidValues = Values<typeof VID>;
export type RawValues = Values<typeof RAW>;
export type DevelopValues = Values<typeof DEVELOP>;

export const CAPTURE_COMMANDS: readonly Command[] = [
  command({
    name: "list",
    summary: "Show the cameras and their modes",
    example: "list -v",
    options: LIST,
    load: () => import("../list/run.ts"),
  }),
  command({
    name: "still",
    summary: "Take a picture, or a series",
    example: "still --camera sim -o photo.jpg -r",
    options: STILL,
    load: () => import("./run.ts"),
  }),
  command({
    name: "vid",
    summary: "Record or stream video",
    example: "vid --camera sim -t 2s --width 1280 --height 720 -o clip.mp4",
    options: VID,
    load: () => import("../vid/run.ts"),
  }),
  command({
    name: "raw",
    summary: "Record raw frames: a folder of DNGs, or a headerless file",
    example: "raw --camera sim --frames 30 -o take1",
    options: RAW,
    load: () => import("../raw/run.ts"),
  }),
  command({
    name: "develop",
    summary: "Turn raw files into pictures",
    operands: "<input...>",
    example: "develop photo.dng -o photo.png",
    options: DEVELOP,
    load: () => import("../develop/run.ts"),
  }),
];
