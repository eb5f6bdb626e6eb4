import { defineCommand, flag, ignored, type OptionValues, refused } from "../../options/option.ts";
import { ENCODER } from "../../options/shared/encoder.ts";
import { NO_POST_PROCESSING } from "../../options/shared/post_processing.ts";
import { SOUND } from "../../options/shared/sound.ts";
import { STREAM } from "../../options/shared/stream.ts";

const RAW = {
  ...STREAM,
  ...NO_POST_PROCESSING,
  compress: flag("Compress a recording's DNGs without loss"),
  ...Object.fromEntries(
    Object.entries(ENCODER).map((
      [name, encoderOption],
    ) => [name, ignored<unknown>({ ...encoderOption, help: "raw frames are not encoded" })]),
  ) as Record<never, never>,
  ...Object.fromEntries(
    Object.entries(SOUND).map((
      [name, soundOption],
    ) => [name, refused<unknown>({ ...soundOption, help: "raw frames have no sound; use vid" })]),
  ) as Record<never, never>,
};

export type RawValues = OptionValues<typeof RAW>;

export const RAW_COMMAND = defineCommand({
  name: "raw",
  summary: "Record raw frames: a folder of DNGs, or a headerless file",
  example: "raw --camera sim --frames 30 -o take1",
  options: RAW,
});
