import { defineCommand, ignored, option, type OptionValues } from "../../options/option.ts";
import { CAPTURE } from "../../options/shared/capture.ts";
import * as read from "../../options/values.ts";

const NO_FILES = "hello saves nothing";

const HELLO = {
  ...CAPTURE,
  timeout: { ...CAPTURE.timeout, help: "How long to run (5s); 0 is for ever" },
  keypress: { ...CAPTURE.keypress, help: "Take lines such as ev -1, still a.jpg, or x to stop" },
  signal: { ...CAPTURE.signal, help: "SIGUSR2 stops" },
  "viewfinder-mode": option("MODE", read.mode, "As --mode, which it overrides"),
  "viewfinder-width": option("PIXELS", read.pictureSide, "As --width, which it overrides"),
  "viewfinder-height": option("PIXELS", read.pictureSide, "As --height, which it overrides"),
  "viewfinder-buffer-count": option("N", read.whole(0, 64), "As --buffer-count, likewise"),
  output: ignored({ ...CAPTURE.output, help: NO_FILES }),
  metadata: ignored({ ...CAPTURE.metadata, help: NO_FILES }),
  "metadata-format": ignored({ ...CAPTURE["metadata-format"], help: NO_FILES }),
  wrap: ignored({ ...CAPTURE.wrap, help: NO_FILES }),
};

export type HelloValues = OptionValues<typeof HELLO>;

export const HELLO_COMMAND = defineCommand({
  name: "hello",
  summary: "Run the camera for a while, to see that it works",
  example: "hello --camera sim -t 2s",
  options: HELLO,
});
