/** Puts a camera together: its source, its plug-ins, and the pipelines and ISP that it can use. */

import type { NoticeHandler } from "../common/errors.ts";
import { openSoftwareIsp } from "../isp/software/software_isp.ts";
import { type OpenedSource, openSource } from "../sources/open_source.ts";
import type { CameraOptions } from "./api.ts";
import { CameraSession } from "./camera.ts";
import type { CameraHooks } from "./hooks.ts";
import { IspChoice } from "./isps/choice.ts";
import { pipelineChooser } from "./pipelines/choose_pipeline.ts";
import { PluginHost } from "./plugins/host.ts";
import { PluginLink } from "./plugins/link.ts";

/** What camtool's own code can ask beyond the library's options. */
export interface OpeningOptions extends CameraOptions {
  isFile?: boolean;
  /** Receives what plug-ins print, in place of `onNotice`. */
  onPluginLog?: NoticeHandler;
}

function ignore(): void {}

export function cameraOn(
  opened: OpenedSource,
  options: OpeningOptions,
  hooks: CameraHooks = {},
): CameraSession {
  const { onNotice = ignore, onPluginLog } = options;
  const plugins = hooks.plugins ?? new PluginLink(new PluginHost(onNotice, onPluginLog));
  const ispChoice = new IspChoice(opened.source, onNotice);
  const context = {
    opened,
    options,
    hooks,
    plugins,
    openIsp: openSoftwareIsp,
    ispChoice,
    onNotice,
  };
  return new CameraSession(context, pipelineChooser(context));
}

export async function openCamera(
  options: OpeningOptions = {},
  hooks?: CameraHooks,
): Promise<CameraSession> {
  const { onNotice = ignore } = options;
  return await cameraWithPlugins(await openSource({ ...options, onNotice }), options, hooks);
}

export async function cameraWithPlugins(
  opened: OpenedSource,
  options: OpeningOptions,
  hooks?: CameraHooks,
): Promise<CameraSession> {
  await using unclaimed = new AsyncDisposableStack();
  const camera = unclaimed.use(cameraOn(opened, options, hooks));
  for (const plugin of options.plugins ?? []) await camera.registerPlugin(plugin);
  unclaimed.move();
  return camera;
}
