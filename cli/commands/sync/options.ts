import { type Command, command, flag, type Values } from "../../options/option.ts";
import * as tables from "../../options/tables.ts";

const SYNC = {
  server: flag("Set the pace for other cameras"),
  client: flag("Follow a server"),
  ...tables.SYNC,
  ...tables.STREAM,
  ...tables.ENCODER,
  timeout: {
    ...tables.CAPTURE.timeout,
    help: "How long to run from the agreed frame (5s with -o, else for ever)",
  },
};

export type SyncCommandValues = Values<typeof SYNC>;

export const SYNC_COMMAND: Command = command({
  name: "sync",
  summary: "Run a camera in step with others, and show the lock",
  example: "sync --server --sync-clients 3 -t 10s -o front.mp4",
  options: SYNC,
  load: () => import("./run.ts"),
});
