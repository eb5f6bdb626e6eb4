import * as v from "valibot";
import { defineAlgorithm, type Tuning } from "../algorithm.ts";
import { block, defaulted, frames, integer, number } from "../schema.ts";

const address = v.pipe(v.string("an IPv4 address"), v.ipv4("an IPv4 address"));

const SCHEMA = block({
  group: defaulted(address, "239.255.255.250", "Where the server's messages go."),
  port: defaulted(integer(1, 65535), 10000, "Their UDP port."),
  sync_period: defaulted(integer(1, 1_000_000), 30, "Frames between messages."),
  ready_frame: defaulted(frames, 100, "The server's frame on which all cameras start."),
  min_adjustment: defaulted(number(0, 1e6), 50, "The least correction, in microseconds."),
});

export type SyncSettings = v.InferOutput<typeof SCHEMA>;

/** Only holds the settings: the server and the client run beside the controller, on frame times. */
export const syncAlgorithm = defineAlgorithm({
  name: "rpi.sync",
  writes: [],
  schema: () => SCHEMA,
  create: () => ({}),
});

/** The tuning's settings, or the defaults where it has none. */
export function syncSettingsOf(tuning: Tuning): SyncSettings {
  const entry = tuning.algorithms.find(({ definition }) => definition.name === syncAlgorithm.name);
  return entry?.parameters as SyncSettings | undefined ?? v.parse(SCHEMA, {});
}
