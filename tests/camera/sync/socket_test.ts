import assert from "node:assert/strict";
import { UdpSocket } from "../../../camera/sync/socket.ts";
import { sleep } from "../../../common/sleep.ts";
import { openPeer } from "../../cli/sync_peer.ts";

Deno.test("a flooded socket reads only its ration, and listens again afterwards", async () => {
  using socket = await UdpSocket.open("127.0.0.1", 0);
  using peer = await openPeer();
  const lengths = [];
  socket.mostPacketsASecond = 200;
  socket.onPacket = ({ length }) => lengths.push(length);
  const startMs = performance.now();
  for (let count = 0; count < 2000; count++) await peer.send(new Uint8Array(1), socket.port);
  for (let tries = 0; tries < 600 && !lengths.includes(2); tries++) {
    await peer.send(new Uint8Array(2), socket.port);
    await sleep(50);
  }
  assert.ok(lengths.includes(2));
  assert.ok(lengths.length <= 250 * (performance.now() - startMs) / 1000 + 40, `${lengths.length}`);
});
