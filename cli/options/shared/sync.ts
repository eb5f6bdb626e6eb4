/** Options for keeping in step with cameras on other machines. */

import { option } from "../option.ts";
import * as read from "../values.ts";

export const SYNC = {
  sync: option(
    "ROLE",
    read.mapped({ off: undefined, server: "server", client: "client" }),
    "Keep in step with other cameras: server, client or off",
  ),
  group: option("ADDRESS", read.ipv4, "Where sync messages go (239.255.255.250)"),
  port: option("N", read.whole(1, 65_535), "Their UDP port (10000)"),
  "sync-interface": option("NAME", read.text, "The network for sync, by its name or address"),
  "sync-period": option("FRAMES", read.whole(1, 1e6), "Frames between a server's messages (30)"),
  "ready-frame": option("N", read.whole(0, 1e6), "The server's frame on which all start (100)"),
  "sync-clients": option("N", read.whole(0, 256), "Count to it only once N clients are locked"),
  "min-adjustment": option("TIME", read.timeUs("us"), "A client's least correction (50us)"),
  "sync-from": option("ADDRESS", read.ipv4, "Follow only the server at this address"),
  "sync-name": option("NAME", read.text, "A client's name in the server's table (the host's)"),
  "sync-timeout": option("TIME", read.timeUs("ms"), "Give up without sync (60s); 0 is never"),
  "status-port": option("N", read.whole(0, 65_535), "For clients' reports (port + 1000); 0 is off"),
};
