/** The library's `CameraGroup`. */

import type { Controls } from "../../algorithms/controls.ts";
import type { CameraGroupOptions, StreamOptions } from "../../camera/api.ts";
import { type GroupSession, openCameraGroup } from "../../camera/group/group.ts";
import type { Plugin, PluginHandle } from "../../camera/plugins/api.ts";
import type { NoticeHandler } from "../../common/errors.ts";
import type { Rectangle } from "../../common/geometry.ts";
import type { CameraGroup, FrameSet, Recording, VideoOptions } from "./api.ts";
import { frameSetOf } from "./frame.ts";
import { GROUP_KEYS, STREAM_KEYS } from "./option_keys.ts";
import { RunningRig } from "./running_rig.ts";
import { noteUnknownKeys } from "./unknown_keys.ts";

export async function openLibraryGroup(
  options: CameraGroupOptions,
  onNotice: NoticeHandler,
): Promise<CameraGroup> {
  noteUnknownKeys("openCameraGroup", options, GROUP_KEYS, onNotice);
  return new LibraryGroup(await openCameraGroup({ ...options, onNotice }), onNotice);
}

class LibraryGroup implements CameraGroup {
  readonly #group: GroupSession;
  readonly #running: RunningRig;
  readonly #onNotice: NoticeHandler;

  constructor(group: GroupSession, onNotice: NoticeHandler) {
    this.#group = group;
    this.#running = new RunningRig(group, onNotice);
    this.#onNotice = onNotice;
  }

  get info(): CameraGroup["info"] {
    return this.#group.info;
  }

  get failures(): CameraGroup["failures"] {
    return this.#group.failures;
  }

  async start(options: StreamOptions = {}): Promise<void> {
    noteUnknownKeys("start", options, STREAM_KEYS, this.#onNotice);
    await this.#running.start(options);
  }

  setControls(controls: Controls | readonly Controls[]): number {
    return this.#group.setControls(controls);
  }

  setRoi(roi?: Rectangle): void {
    for (const camera of this.#group.cameras) camera.setRoi(roi);
  }

  setScene(name: string): Promise<void> {
    return this.#group.setScene(name);
  }

  async capture(): Promise<FrameSet> {
    return frameSetOf(await this.#running.capture(), this.#onNotice);
  }

  record(name: string | null, options: VideoOptions = {}): Promise<Recording> {
    return this.#running.record(name, options);
  }

  async *frames(): AsyncGenerator<FrameSet> {
    for await (const set of this.#running.sets()) yield frameSetOf(set, this.#onNotice);
  }

  registerPlugin(plugin: string | Plugin): Promise<PluginHandle> {
    return this.#group.registerPlugin(plugin);
  }

  stop(): Promise<void> {
    return this.#running.stop();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#running[Symbol.asyncDispose]();
  }
}
