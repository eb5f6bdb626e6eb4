import { defineCommand, type OptionValues } from "../../options/option.ts";
import { ENCODER } from "../../options/shared/encoder.ts";
import { MORE_OUTPUTS } from "../../options/shared/more_outputs.ts";
import { SOUND } from "../../options/shared/sound.ts";
import { STREAM } from "../../options/shared/stream.ts";

const VID = { ...STREAM, ...ENCODER, ...SOUND, ...MORE_OUTPUTS };

export type VidValues = OptionValues<typeof VID>;

export const VID_COMMAND = defineCommand({
  name: "vid",
  summary: "Record or stream video",
  example: "vid --camera sim -t 2s --width 1280 --height 720 -o clip.mp4",
  options: VID,
});
