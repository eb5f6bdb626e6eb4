/**
 * A rig without sockets or waiting: the real control laws and delayed controls, on sensors whose
 * true frame times are known. The same seed gives both laws the same crystals, jitter and losses.
 */

import { SyncClient } from "../../algorithms/sync/client.ts";
import type { SyncFrame, SyncStatus } from "../../algorithms/sync/frame.ts";
import { decodeMessage, encodeMessage } from "../../algorithms/sync/message.ts";
import { SyncServer } from "../../algorithms/sync/server.ts";
import { DelayedControls } from "../../sources/delayed_controls.ts";
import { shortestFrameUs } from "../../sources/sensors/stretch.ts";
import { codesFor, exposureOf, limitsOf } from "../../sources/sensors/timing.ts";
import { interruptDelayUs } from "../../sources/sim/jitter.ts";
import { Random } from "../../sources/sim/random.ts";
import { SIM_DELAYS, simTiming } from "../../sources/sim/sensor.ts";

const EPOCH_US = 1.8e15;
const TIMING = simTiming({ width: 1920, height: 1080 });
const LIMITS = limitsOf(TIMING);
/** A frame is seen, and a message sent, once it has been read out. */
const SEEN_AFTER_SHARE = 0.5;
/** How a crystal's rate wanders in a second, as with a changing temperature. */
const WANDER_PPM = 0.02;

export interface CameraSetup {
  seed: number;
  fps?: number;
  /** The crystal's error; by default at random within ±50. */
  ppm?: number;
  jitterUs?: number;
  exposureUs?: number;
  /** The first frame's time; by default at random within a frame. */
  startUs?: number;
  /** Whether a longer frame itself begins later, and not only the next. */
  blanksBefore?: boolean;
  /** The wall clock's error at a true time. */
  clockUs?(timeUs: number): number;
  isDropped?(sequence: number): boolean;
  compat?: boolean;
}

class Sensor {
  readonly nominalUs: number;
  readonly controls: DelayedControls;
  sequence = -1;
  /** When the latest frame truly began. */
  timeUs: number;
  readonly #setup: CameraSetup;
  readonly #random: Random;
  readonly #durationUs: number;
  readonly #roomUs: number;
  #ppm: number;

  constructor(setup: CameraSetup) {
    const nominalUs = this.nominalUs = 1e6 / (setup.fps ?? 30);
    const codes = codesFor(TIMING, {
      id: 0,
      exposureUs: setup.exposureUs ?? nominalUs / 3,
      analogueGain: 1,
      frameDurationUs: { min: nominalUs, max: nominalUs },
    });
    const { frameDurationUs, exposureUs } = exposureOf(TIMING, codes);
    this.#setup = setup;
    this.#random = new Random(setup.seed, 1);
    this.#durationUs = frameDurationUs;
    this.#roomUs = frameDurationUs - shortestFrameUs(LIMITS, exposureUs);
    this.#ppm = setup.ppm ?? this.#random.between(-50, 50);
    this.timeUs = (setup.startUs ?? this.#random.between(0, nominalUs)) - frameDurationUs;
    this.controls = new DelayedControls(SIM_DELAYS, { requestId: 0, codes });
  }

  get seenAtUs(): number {
    return this.timeUs + SEEN_AFTER_SHARE * this.nominalUs;
  }

  wallClockAt(timeUs: number): number {
    return EPOCH_US + timeUs + (this.#setup.clockUs?.(timeUs) ?? 0);
  }

  /** Undefined for a frame that is dropped. */
  next(): SyncFrame | undefined {
    const { blanksBefore, jitterUs = 10, isDropped } = this.#setup;
    const sequence = ++this.sequence;
    this.controls.onFrameStart(sequence);
    const { codes } = this.controls.settingsOf(blanksBefore ? sequence : sequence - 1);
    this.#ppm += WANDER_PPM * Math.sqrt(this.nominalUs / 1e6) * this.#random.gaussian();
    this.timeUs += exposureOf(TIMING, codes).frameDurationUs / (1 + this.#ppm / 1e6);
    const wallClockUs = this.wallClockAt(this.timeUs + interruptDelayUs(jitterUs, this.#random));
    if (isDropped?.(sequence)) return undefined;
    const shift = this.controls.shiftOf(sequence);
    return { sequence, wallClockUs, shift, durationUs: this.#durationUs, roomUs: this.#roomUs };
  }
}

export interface Packet {
  /** The true time of sending. */
  sentUs: number;
  bytes: Uint8Array;
  sender: { address: string; port: number };
}

export interface ServerRun {
  /** When each frame truly began. */
  timesUs: number[];
  packets: Packet[];
}

export function runServer(setup: CameraSetup, frameCount: number): ServerRun {
  const sensor = new Sensor(setup);
  const server = new SyncServer({
    nominalUs: sensor.nominalUs,
    periodFrames: 30,
    readyFrame: 100,
    compat: setup.compat ?? false,
    onNotice: () => {},
  });
  const sender = { address: "192.0.2.1", port: 40_000 + setup.seed };
  const run: ServerRun = { timesUs: [], packets: [] };
  while (run.timesUs.length < frameCount) {
    const frame = sensor.next();
    run.timesUs.push(sensor.timeUs);
    const step = frame && server.onFrame(frame);
    if (!step?.isDue) continue;
    run.packets.push({ sentUs: sensor.seenAtUs, bytes: encodeMessage(step.message), sender });
  }
  return run;
}

export interface ClientFrame extends SyncStatus {
  /** The server's frame that is truly nearest, and how much later than it this one truly began. */
  serverFrame: number;
  trueErrorUs: number;
}

export interface ClientSetup extends CameraSetup {
  /** The share of packets that never arrive. */
  loss?: number;
  leastUs?: number;
  onNotice?(message: string): void;
}

/** Gives each of the client's frames, until the server's run out. */
export function* runClient(
  setup: ClientSetup,
  { timesUs, packets }: ServerRun,
): Generator<ClientFrame> {
  const { loss = 0, leastUs = 0, compat = false, onNotice = (): void => {} } = setup;
  const sensor = new Sensor(setup);
  const client = new SyncClient({ nominalUs: sensor.nominalUs, leastUs, compat, onNotice });
  const network = new Random(setup.seed, 2);
  const openedUs = sensor.timeUs;
  const missUs = (index: number): number => sensor.timeUs - timesUs[index];
  for (let unread = 0, serverFrame = 0;;) {
    const frame = sensor.next();
    if (sensor.timeUs > timesUs.at(-1)!) return;
    for (; packets[unread]?.sentUs <= sensor.seenAtUs; unread++) {
      const { sentUs, bytes, sender } = packets[unread];
      if (network.next() < loss || sentUs < openedUs) continue;
      const wallClockUs = sensor.wallClockAt(sentUs);
      client.hear(decodeMessage(bytes)!, { sender, wallClockUs, isAnswer: false });
    }
    if (!frame) continue;
    const { status, shift } = client.onFrame(frame);
    if (shift) sensor.controls.shift(shift, TIMING);
    while (Math.abs(missUs(serverFrame + 1)) < Math.abs(missUs(serverFrame))) serverFrame++;
    yield { serverFrame, trueErrorUs: missUs(serverFrame), ...status };
  }
}
