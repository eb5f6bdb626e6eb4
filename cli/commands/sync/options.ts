import { defineCommand, flag, type OptionValues } from "../../options/option.ts";
import { CAPTURE } from "../../options/shared/capture.ts";
import { ENCODER } from "../../options/shared/encoder.ts";
import { STREAM } from "../../options/shared/stream.ts";
import { SYNC } from "../../options/shared/sync.ts";

const SYNC_OPTIONS = {
  server: flag("Set the pace for other cameras"),
  client: flag("Follow a server"),
  ...SYNC,
  ...STREAM,
  ...ENCODER,
  timeout: {
    ...CAPTURE.timeout,
    help: "How long to run from the agreed frame (5s with -o, else for ever)",
  },
};

export type SyncCommandValues = OptionValues<typeof SYNC_OPTIONS>;

export const SYNC_COMMAND = defineCommand({
  name: "sync",
  summary: "Run a camera in step with others, and show the lock",
  example: "sync --server --sync-clients 3 -t 10s -o front.mp4",
  options: SYNC_OPTIONS,
});
