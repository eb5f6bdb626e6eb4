/** A camera that is one video node, such as a USB webcam. Its own controls are left as they are. */

import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import type { DeviceSystem } from "../../ffi/device_system.ts";
import type { CameraInfo, StreamRequest } from "../source.ts";
import {
  type CameraDevice,
  type CapturePlan,
  type FoundCamera,
  sortModes,
} from "./camera_device.ts";
import { listControls } from "./controls.ts";
import { describeKernel } from "./details.ts";
import { busyError } from "./failures.ts";
import { negotiateFrameTime } from "./frame_interval.ts";
import { layOutFrames } from "./frame_layout.ts";
import { NominalExposure } from "./nominal_exposure.ts";
import { formatOfFourcc, type PixelFormat } from "./pixel_formats.ts";
import { VideoNode } from "./video_node.ts";

export function capturableFormats(node: VideoNode): PixelFormat[] {
  return node.fourccs().flatMap((fourcc) => formatOfFourcc(fourcc) ?? []);
}

function readInfo(node: VideoNode, model: string, id: string): CameraInfo {
  const modes = capturableFormats(node).flatMap(({ name, fourcc, raw }) =>
    node.sizesOf(fourcc).map((size) => {
      return { format: name, raw, ...size, maxFps: node.maxFpsOf(fourcc, size) };
    })
  );
  const { width, height } = modes.reduce((a, b) => b.width * b.height > a.width * a.height ? b : a);
  const crop = { x: 0, y: 0, width, height };
  return {
    model,
    id,
    sensorSize: { width, height },
    modes: sortModes(modes.map((mode) => ({ ...mode, crop }))),
    hasLens: false,
    hasSensorHdr: false,
  };
}

function configure(
  node: VideoNode,
  info: CameraInfo,
  request: StreamRequest,
  onNotice: NoticeHandler,
): CapturePlan {
  const { mode, hflip, vflip } = request;
  const wanted = capturableFormats(node).find(({ name }) => name === mode.format);
  if (!wanted) throw new CamtoolError("usage", `Camera ${info.model} has no format ${mode.format}`);
  const { format, frameBytes, minFrameBytes } = layOutFrames(node, wanted, mode);
  const exposure = new NominalExposure(
    negotiateFrameTime(
      (wish) => node.setFrameInterval(wish),
      request.frameDurationUs,
      info.model,
      onNotice,
    ),
  );
  const stream = {
    format,
    frameBytes,
    mode: exposure.modeOf(format, info.sensorSize),
    knowsExposure: false,
    remainingFlips: { hflip, vflip },
    description: {},
  };
  return { model: info.model, stream, image: node, minFrameBytes, exposure };
}

/** The last of `devicePaths` is the video node. */
export function plainCamera(
  system: DeviceSystem,
  devicePaths: string[],
  model: string,
  id: string,
): FoundCamera {
  const path = devicePaths.at(-1)!;
  return {
    model,
    id,
    isRawSensor: false,
    devicePaths,
    describe() {
      using node = new VideoNode(system, path);
      const details = { kernel: describeKernel(system), node: node.describe() };
      return {
        info: readInfo(node, model, id),
        devicePaths,
        controls: listControls(node),
        details,
      };
    },
    open({ sensorFile, timeoutMs, onNotice }): Promise<CameraDevice> {
      using held = new DisposableStack();
      const node = held.use(new VideoNode(system, path));
      if (node.isInUse()) throw busyError(model, path);
      if (sensorFile) onNotice(`Camera ${model} exposes by itself, so ${sensorFile} is not used`);
      const info = readInfo(node, model, id);
      const resources = held.move();
      return Promise.resolve({
        info,
        configure: (request) => ({ ...configure(node, info, request, onNotice), timeoutMs }),
        [Symbol.dispose]: () => resources.dispose(),
      });
    },
  };
}
