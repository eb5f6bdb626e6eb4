/** The way in to the system's real cameras. */

import type { NoticeHandler } from "../../common/errors.ts";
import type { FrameSource } from "../source.ts";
import { DeviceThread } from "./device_thread.ts";
import type { ListRequest, OpenRequest } from "./messages.ts";
import type { ListedCamera } from "./scan.ts";
import { V4l2Source } from "./source.ts";

/** The cameras in a stable order, raw sensors first. One that is in use is not disturbed. */
export async function listV4l2Cameras(
  { onNotice, ...request }: ListRequest & { onNotice: NoticeHandler },
): Promise<ListedCamera[]> {
  using thread = new DeviceThread(onNotice);
  return await thread.call({ type: "list", request }) as ListedCamera[];
}

/** Without a selector, the first camera. */
export function openV4l2Camera(
  selector: string | undefined,
  { onNotice, ...options }: Omit<OpenRequest, "selector"> & { onNotice: NoticeHandler },
): Promise<FrameSource> {
  return V4l2Source.open({ selector, ...options }, onNotice);
}
