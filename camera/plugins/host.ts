/** The plug-ins of one camera or one group, which run side by side on each frame. */

import type { NamedPlugin } from "../../algorithms/algorithm.ts";
import { withoutRepeats } from "../../algorithms/controller.ts";
import { MAX_PLUGINS } from "../../algorithms/custom/plugin_rules.ts";
import type { Decisions } from "../../algorithms/custom/types.ts";
import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import { sleep } from "../../common/sleep.ts";
import type { DetailRequest, DetailStatistics } from "../../isp/plugin_statistics/types.ts";
import type { PluginNote } from "../../sources/recording/layout.ts";
import type { LoadedTuning } from "../../tuning/load/loaded_tuning.ts";
import { locatePlugin, PLUGIN_FILE_KEY } from "../../tuning/load/named_plugins.ts";
import type { Metadata } from "../metadata.ts";
import type { Plugin, PluginFrame, PluginHandle } from "./api.ts";
import { CALL_DEADLINE_MS, LIVE_DEADLINE_MS, type WaitBudget } from "./deadline.ts";
import type { Cameras, RegisteredPlugin } from "./registered.ts";
import { mergeDecisions } from "./merged_results.ts";

/** What the plug-ins together made of one camera's frame. */
export interface CombinedAnswer {
  decisions: Decisions;
  metadata: Partial<Metadata>;
}

/** With neither, every answer is waited for. */
export interface Timing {
  /** For a live camera. */
  waitBudget?: WaitBudget;
  /** For a replay: how late each plug-in's answers were on this frame when it was live. */
  lag?: Metadata["PluginLag"];
}

function partsOf(request: DetailRequest): (keyof DetailRequest)[] {
  return Object.keys(request) as (keyof DetailRequest)[];
}

export class PluginHost {
  #plugins: RegisteredPlugin[] = [];
  #cameras?: Cameras;
  #isClosed = false;
  /** The plug-ins named by tunings of which the user has been told, whether they run or not. */
  readonly #mentioned = new Set<string>();
  readonly #onNotice: NoticeHandler;
  readonly #onLog: NoticeHandler;
  readonly #onFirstNotice: NoticeHandler;

  constructor(onNotice: NoticeHandler, onLog = onNotice) {
    this.#onLog = onLog;
    this.#onNotice = onNotice;
    this.#onFirstNotice = withoutRepeats(onNotice);
  }

  /** Those that have not ended, in order. */
  get notes(): PluginNote[] {
    return this.#living.map(({ name, checksum }) => ({ name, checksum }));
  }

  get isRunning(): boolean {
    return this.#plugins.some(({ isRunning }) => isRunning);
  }

  get #living(): RegisteredPlugin[] {
    return this.#plugins.filter(({ state }) => state !== "ended");
  }

  get #running(): RegisteredPlugin[] {
    return this.#plugins.filter(({ isRunning }) => isRunning);
  }

  async register(source: string | Plugin): Promise<PluginHandle> {
    const plugin = await this.#load(source);
    this.#plugins = [...this.#living, plugin];
    if (this.#cameras) await plugin.start(this.#cameras);
    return plugin;
  }

  /**
   * Registers the plug-ins whose files a tuning names, before `start`. The application's own come
   * after them and so win, and one of the same name runs instead.
   */
  async registerNamedIn(loaded: LoadedTuning): Promise<void> {
    const { path: tuningPath } = loaded;
    if (tuningPath === undefined) {
      return this.mentionAbsent(loaded, "a recording never starts code; --plugin FILE does");
    }
    let place = 0;
    for (const named of this.#absentFrom(loaded)) {
      const refuse = (fault: string): CamtoolError =>
        new CamtoolError("input", `${tuningPath}: ${named.name}.${PLUGIN_FILE_KEY} ${fault}`);
      const found = locatePlugin(named, tuningPath);
      if ("fault" in found) throw refuse(found.fault);
      const plugin = await this.#load(found.path);
      if (plugin.name !== named.name) {
        await plugin.unregister();
        throw refuse(`is ${named.file}, but the plug-in in that file is named ${plugin.name}`);
      }
      this.#mentioned.add(plugin.name);
      this.#plugins = this.#living.toSpliced(place++, 0, plugin);
      this.#onNotice(`Plug-in: ${plugin.name}, which the tuning names, from ${found.path}`);
    }
  }

  /** Tells of each plug-in that a tuning names and that is not registered. */
  mentionAbsent(loaded: LoadedTuning, why: string): void {
    for (const { name } of this.#absentFrom(loaded)) {
      if (this.#mentioned.has(name)) continue;
      this.#mentioned.add(name);
      this.#onNotice(`The tuning's plug-in ${name} does not run: ${why}`);
    }
  }

  /** Starts those registered so far; later ones start at once. The first call's cameras hold. */
  async start(cameras: Cameras): Promise<void> {
    if (!this.#cameras) await this.registerNamedIn(cameras.tuning);
    else this.mentionAbsent(cameras.tuning, "a group runs those of its first camera's tuning");
    this.#cameras ??= cameras;
    for (const plugin of this.#living) await plugin.start(this.#cameras);
  }

  /** What to measure in a camera's next frame. */
  request(camera: number): DetailRequest | undefined {
    const merged: DetailRequest = {};
    for (const { name, mergedResults } of this.#running) {
      const { request } = mergedResults[camera];
      for (const part of partsOf(request).filter((part) => merged[part])) {
        if (JSON.stringify(merged[part]) === JSON.stringify(request[part])) continue;
        this.#onFirstNotice(`Plug-ins share the ${part} statistics, as ${name} has set them up`);
      }
      Object.assign(merged, request);
    }
    return partsOf(merged).length ? merged : undefined;
  }

  /** What holds for a camera now. Where plug-ins give the same field, the later one's wins. */
  decisions(camera: number): Decisions {
    return this.#running.map(({ mergedResults }) => mergedResults[camera].decisions)
      .reduce(mergeDecisions, {});
  }

  /** Takes each camera's frame of one instant, with all that was measured in it. */
  async run(
    frames: readonly PluginFrame[],
    { waitBudget, lag }: Timing,
  ): Promise<CombinedAnswer[]> {
    // One that has only just been enabled starts with the next frame, which is measured for it.
    const plugins = this.#running.filter(({ mergedResults }) =>
      frames.every(({ statistics }, camera) =>
        partsOf(mergedResults[camera].request).every((part) => statistics[part])
      )
    );
    const answers = plugins.map((plugin) => {
      const own = frames.map((frame, camera) => {
        const parts = partsOf(plugin.mergedResults[camera].request);
        const entries = parts.map((part) => [part, frame.statistics[part]]);
        return { ...frame, statistics: Object.fromEntries(entries) as DetailStatistics };
      });
      return plugin.send(own, waitBudget ? LIVE_DEADLINE_MS : CALL_DEADLINE_MS);
    });
    await waitBudget?.wait(Promise.all(answers), frames[0].frameDurationUs);
    // Frames that have queued up come with no pause, in which late answers could be read.
    if (waitBudget && plugins.some(({ lag }) => lag > 1)) await sleep(1);
    for (const plugin of plugins) {
      await plugin.collect(waitBudget ? undefined : lag?.[plugin.name] ?? 0);
    }
    const survivors = plugins.filter(({ isRunning }) => isRunning);
    const lagFrames = Math.max(0, ...survivors.map(({ lag }) => lag));
    return frames.map((frame, camera) => {
      for (const { mergedResults } of survivors) mergedResults[camera].holdUnset(frame);
      return {
        decisions: { ...this.decisions(camera), lagFrames },
        metadata: metadataOf(survivors, camera),
      };
    });
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all(this.#plugins.map((plugin) => plugin.unregister()));
  }

  #absentFrom({ tuning: { plugins = [] } }: LoadedTuning): NamedPlugin[] {
    return plugins.filter(({ name }) => !this.#plugins.some((plugin) => plugin.name === name));
  }

  async #load(source: string | Plugin): Promise<RegisteredPlugin> {
    const { RegisteredPlugin } = await import("./registered.ts");
    const plugin = await RegisteredPlugin.load(source, this.#onNotice, this.#onLog);
    const obstacle = this.#obstacleTo(plugin);
    if (!obstacle) return plugin;
    await plugin.unregister();
    throw new CamtoolError("usage", `Cannot register the plug-in ${plugin.name}: ${obstacle}`);
  }

  #obstacleTo({ name }: RegisteredPlugin): string | undefined {
    if (this.#isClosed) return "the camera is closed";
    if (this.#living.some((other) => other.name === name)) return "it is registered already";
    return this.#living.length < MAX_PLUGINS ? undefined : `there are ${MAX_PLUGINS} already`;
  }
}

/** No key of camtool's own has a dot. A late answer speaks of an earlier frame, and is left out. */
function metadataOf(plugins: RegisteredPlugin[], camera: number): Partial<Metadata> {
  const metadata: Partial<Metadata> = {};
  for (const { name, lag, mergedResults } of plugins) {
    if (lag > 0) metadata.PluginLag = { ...metadata.PluginLag, [name]: lag };
    for (
      const [key, value] of Object.entries(lag > 0 ? {} : mergedResults[camera].metadata ?? {})
    ) {
      if (value !== undefined) metadata[`${name}.${key}`] = value;
    }
  }
  return metadata;
}
