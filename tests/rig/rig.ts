// The rig: Linux's own camera drivers, in QEMU, on a fake board that logs what each frame truly
// had. camtool runs on the host, and only its calls on devices go to the guest. docs/testing.md
// has the whole picture.

import { join } from "node:path";
import { KERNEL_NEEDS } from "../kernel/debian_kernel.ts";
import { camtool } from "../support/cli.ts";
import { relayedDeviceSystem } from "./device_system.ts";
import { bootMachine } from "./machine.ts";
import { Relay } from "./relay.ts";
import { CONDITIONS, HARDWARE, moduleParameters } from "./settings.ts";

export { assertFramesAccountedFor, assertMetadataTrue, frameOf } from "./truth.ts";

export const RIG_NEEDS = KERNEL_NEEDS;

const RECEIVER_MODULES = { unicam: "bcm2835-unicam", rkisp1: "rockchip-isp1" };
const EMPTY_LOG = "echo > /dev/fakeboard";

class Rig {
  #machine;
  #relay;
  #loadedModules = [];

  constructor(machine) {
    this.#machine = machine;
    this.#relay = new Relay(machine.folder);
    const query = new URLSearchParams({ machine: machine.folder });
    /** The value of CAMTOOL_DEVICE_MODEL that puts a program on this rig. */
    this.deviceModel = `${join(import.meta.dirname, "device_system.ts")}?${query}`;
    /** A `DeviceSystem` for a test that makes ioctls itself. */
    this.system = relayedDeviceSystem(this.#relay);
  }

  /** Replaces the board with a new one. Settings that are left out take their defaults. */
  async plugIn(settings = {}) {
    const defaults = { ...HARDWARE, ...CONDITIONS };
    const board = { ...defaults, ...settings };
    // A driver does not bind to a dead sensor, so it dies only afterwards.
    const parameters = moduleParameters({ ...board, deadFromFrame: undefined }, defaults)
      .map(({ name, text }) => `${name}=${text}`);
    const drivers = [board.sensor, RECEIVER_MODULES[board.receiver]];
    if (board.hasBackEnd) drivers.push("pisp_be");
    await this.#inGuest((relay) => relay.call("restart"));
    await this.shell([
      ...this.#loadedModules.toReversed().map((name) => `rmmod ${name}`),
      `insmod /rig/fakeboard.ko ${parameters.join(" ")}`,
      ...drivers.map((name) => `insmod /rig/${name}.ko`),
      EMPTY_LOG,
    ].join("\n"));
    this.#loadedModules = ["fakeboard", ...drivers];
    await this.set({ deadFromFrame: board.deadFromFrame });
  }

  /** Changes some of the `CONDITIONS`, even while a program runs. Undefined restores a default. */
  async set(conditions) {
    const commands = moduleParameters(conditions, CONDITIONS)
      .map(({ name, text }) => `echo ${text} > /sys/module/fakeboard/parameters/${name}`);
    await this.shell(commands.join("\n"));
  }

  /** Runs camtool as `camtool` in support/cli.ts does, and adds what `finishRun` gives. */
  async camtool(folder, args, { env, ...options } = {}) {
    const environment = { CAMTOOL_DEVICE_MODEL: this.deviceModel, ...env };
    const result = await camtool(folder, args, { env: environment, ...options });
    return { ...result, ...await this.finishRun() };
  }

  /**
   * To be called when a program on `deviceModel` has ended. Closes what it left open, and takes the
   * logs, so that the next program's frames count from 0. board/frames.c lists a frame's fields.
   */
  finishRun() {
    return this.#inGuest((relay) => {
      relay.call("restart");
      const lines = relay.shell(`cat /dev/fakeboard; ${EMPTY_LOG}`).split("\n").slice(0, -1);
      const records = Object.groupBy(lines.map((line) => JSON.parse(line)), ({ kind }) => kind);
      return {
        frames: records.frame ?? [],
        i2cWrites: records.write ?? [],
        i2cErrors: records.i2cError ?? [],
        backEndJobs: records.job ?? [],
        heapBuffers: records.heapBuffer ?? [],
        kernelLog: relay.shell("dmesg -c"),
      };
    });
  }

  /** Runs a command in the guest's busybox, and gives what it printed. */
  shell(command) {
    return this.#inGuest((relay) => relay.shell(command));
  }

  async [Symbol.asyncDispose]() {
    this.#relay[Symbol.dispose]();
    await this.#machine[Symbol.asyncDispose]();
  }

  /** After a failure the guest's state is unknown, so it is stopped, and its console is shown. */
  async #inGuest(action) {
    try {
      return action(this.#relay);
    } catch (error) {
      throw new Error(`${error.message}\nThe guest's console:\n${await this.#machine.stop()}`);
    }
  }
}

/** Boots a guest with no board in it yet, after building what the cache lacks. */
export async function startRig() {
  return new Rig(await bootMachine());
}
