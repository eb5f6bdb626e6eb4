import type { NoticeHandler } from "../../common/errors.ts";
import type { IspOpener } from "../../isp/isp.ts";
import type { OpenedSource } from "../../sources/open_source.ts";
import type { CameraOptions } from "../api.ts";
import type { CameraHooks } from "../hooks.ts";
import type { IspChoice } from "../isps/choice.ts";
import type { PluginLink } from "../plugins/link.ts";

/** What every pipeline is given by its camera. */
export interface PipelineContext {
  opened: OpenedSource;
  options: CameraOptions;
  hooks: CameraHooks;
  plugins: PluginLink;
  /** Opens the software ISP. */
  openIsp: IspOpener;
  ispChoice: IspChoice;
  onNotice: NoticeHandler;
}
