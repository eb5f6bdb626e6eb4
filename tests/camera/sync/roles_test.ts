// The two ends of sync, on sockets that only record what is done with them.
import assert from "node:assert/strict";
import { encodeMessage } from "../../../algorithms/sync/message.ts";
import { ClientRole } from "../../../camera/sync/client_role.ts";
import { ServerRole } from "../../../camera/sync/server_role.ts";
import { SyncSession } from "../../../camera/sync/session.ts";
import { UdpSocket } from "../../../camera/sync/socket.ts";
import { encodeReport } from "../../../camera/sync/status_packets.ts";

function madeUpNetwork(group = "127.0.0.1", more = {}) {
  const realOpen = UdpSocket.open;
  const [sockets, ignored, notices] = [[], [], []];
  UdpSocket.open = (address, port) => {
    const sent = [];
    const send = (_, to) => sent.push(to.address);
    sockets.push({ address, port, sent, send, join() {}, sendToMany() {}, [Symbol.dispose]() {} });
    return Promise.resolve(sockets.at(-1));
  };
  const setup = {
    settings: { group, port: 5000, sync_period: 2, ready_frame: 3, min_adjustment: 50 },
    ...{ statusPort: 6000, timeoutUs: 2e6, nominalUs: 40_000, compat: false },
    wallClockUs: () => 1e9,
    onIgnored: (reason) => ignored.push(reason),
    onNotice: (message) => notices.push(message),
    ...more,
  };
  return { setup, sockets, ignored, notices, [Symbol.dispose]: () => UdpSocket.open = realOpen };
}

const frame = (sequence, lateUs = 0) => ({
  sequence,
  wallClockUs: 1e9 + sequence * 40_000 + lateUs,
  durationUs: 40_000,
  shift: { ownUs: 0, totalUs: 0 },
  roomUs: 30_000,
});
const message = (more) =>
  encodeMessage({ frameDurationUs: 40_000, frameTimeUs: 1e9, readyTimeUs: 2e9, ...more });
const from = (address) => ({ address, port: 9 });

Deno.test("a rig on loopback binds to nothing else, and a named interface is used to send", async () => {
  const bound = async (group, interfaceAddress) => {
    using network = madeUpNetwork(group, { interfaceAddress });
    await ClientRole.open(network.setup, { name: "left" });
    await ServerRole.open(network.setup, 0);
    return network.sockets.map(({ address }) => address).join(" ");
  };
  assert.equal(await bound("127.0.0.9"), "127.0.0.9 127.0.0.9 127.0.0.1 127.0.0.1");
  assert.equal(await bound("192.0.2.255"), "0.0.0.0 0.0.0.0 0.0.0.0 0.0.0.0");
  assert.equal(await bound("192.0.2.255", "192.0.2.1"), "0.0.0.0 192.0.2.1 192.0.2.1 192.0.2.1");
});

Deno.test("a client gives up after its timeout without a lock, and says why", async () => {
  const failure = async ({ packet, lateUs, identity, ...more }) => {
    using network = madeUpNetwork(undefined, more);
    const role = await ClientRole.open(network.setup, { name: "left", ...identity });
    for (let sequence = 10; sequence < 500; sequence++) {
      try {
        role.onFrame(frame(sequence, lateUs));
      } catch (error) {
        return `${sequence}: ${error.message}`;
      }
      if (sequence === 10 && packet) network.sockets[0].onPacket(packet, from("a"));
    }
  };
  assert.match(await failure({}), /^61: No sync after 2 s .* was heard on 127.0.0.1:5000/);
  assert.match(await failure({ identity: { serverAddress: "b" } }), /was heard from b on/);
  assert.match(await failure({ packet: message(), lateUs: 5000 }), /^61: .* cannot keep up/);
  assert.match(await failure({ packet: message({ frameDurationUs: 2e4 }) }), /^61: .* Unequal/);
  assert.match(await failure({ packet: message(), timeoutUs: 9e6 }), /^326: .* a went silent/);
  assert.equal(await failure({ packet: message({ readyTimeUs: 1e9 }) }), undefined);
  assert.equal(await failure({ timeoutUs: 0 }), undefined);
});

Deno.test("a client reports to the server that it follows, or else to one that is unfit", async () => {
  const outcome = async (...heard) => {
    using network = madeUpNetwork();
    const role = await ClientRole.open(network.setup, { name: "left" });
    const [timing, status] = network.sockets;
    timing.onPacket(message(), from("too early"));
    role.onFrame(frame(0));
    for (const [address, more] of heard) timing.onPacket(message(more), from(address));
    role.onFrame(frame(1));
    return [status.sent, network.ignored].join(" | ");
  };
  const [fast, ahead] = [{ frameDurationUs: 20_000 }, { frameTimeUs: 2e9 }];
  assert.equal(await outcome(["a"], ["a", { frameTimeUs: 1e9 + 40_000 }]), "a | ");
  assert.equal(await outcome(["a", fast]), "a | other frame rate");
  assert.equal(await outcome(["a", ahead]), "a | other clock");
  assert.equal(await outcome(["a", { frameDurationUs: 0 }]), " | absurd");
  assert.equal(await outcome(["a"], ["b", fast], ["c"]), "a | other frame rate,other sender");
});

Deno.test("a server holds its countdown for its clients, until its timeout", async () => {
  using network = madeUpNetwork();
  const role = await ServerRole.open(network.setup, 2);
  const [timing, status] = network.sockets;
  const report = (clientId) =>
    status.onPacket(encodeReport({ token: 1, clientId, state: "locked", name: "x" }), from("a"));
  report(1);
  for (const at of [10, 60]) assert.equal(role.onFrame(frame(at)).status.frameNumber, undefined);
  assert.throws(() => role.onFrame(frame(61)), /Only 1 of 2 clients locked in 2 s/);
  report(2);
  assert.equal(role.onFrame(frame(61)).status.frameNumber, -3);
  assert.deepEqual([timing.sent, status.sent, network.notices.length], [["127.0.0.1"], ["a"], 2]);
});

function camera({ fps = 25, min = 20_000, max = 1e6, format = {}, ...more } = {}) {
  return {
    running: { fps, stream: { mode: { frameDurationUs: { min, max } }, format } },
    ...{ info: { model: "made-up" }, tuning: { tuning: { algorithms: [] } }, options: {} },
    addFrameHooks: () => ({}),
    ...more,
  };
}

/** What a session hands to its client. */
async function setupOf(camera, settings = {}, more = {}) {
  const [realOpen, notices] = [ClientRole.open, []];
  let given;
  ClientRole.open = (setup) => given = setup;
  try {
    const onNotice = (message) => notices.push(message);
    await SyncSession.open(camera, { role: "client", settings, onNotice, ...more });
    return { ...given, notices };
  } finally {
    ClientRole.open = realOpen;
  }
}

Deno.test("a session's status port is 1000 away, and its timeout a minute or four periods", async () => {
  const usual = await setupOf(camera(), { port: 64_535, sync_period: undefined });
  assert.deepEqual([usual.statusPort, usual.timeoutUs, usual.nominalUs], [65_535, 60e6, 40_000]);
  const slow = await setupOf(camera({ fps: 1 }), { port: 64_536 });
  assert.deepEqual([slow.statusPort, slow.timeoutUs], [63_536, 120e6]);
  await assert.rejects(setupOf(camera(), { port: 7 }, { statusPort: 7 }), /must differ/);
});

Deno.test("a session refuses a camera whose frames it cannot move, and warns at the top rate", async () => {
  const refusals = [
    [{ storedFrameCount: 0 }, /real time/],
    [{ waitsForConsumer: true }, /real time/],
    [{ format: { pixelFormat: "YUYV" } }, /cannot be set/],
    [{ max: 20_000 }, /cannot be set/],
    [{ fps: 0 }, /fixed --framerate/],
  ];
  for (const [own, why] of refusals) await assert.rejects(setupOf(camera(own)), why);
  assert.match((await setupOf(camera({ min: 39_970 }))).notices.join(), /top rate/);
  assert.deepEqual((await setupOf(camera({ min: 39_950 }))).notices, []);
});
