/** Finds the cameras among the system's devices, without changing any. */

import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import { Device } from "../../ffi/device.ts";
import type { DeviceSystem } from "../../ffi/device_system.ts";
import { SystemError } from "../../ffi/errno.ts";
import { MEDIA } from "../../ffi/media.ts";
import { fourccText, V4L2 } from "../../ffi/v4l2_constants.ts";
import {
  compareText,
  type FoundCamera,
  type OpenOptions,
  type V4l2Camera,
} from "./camera_device.ts";
import { devicePaths } from "./device_paths.ts";
import { explainFailure, forbiddenMessage, isForbidden } from "./failures.ts";
import { graphCamera } from "./graph_camera.ts";
import {
  endOf,
  type Entity,
  isSubdevice,
  isVideoNode,
  linksFrom,
  readMediaGraph,
  routesFrom,
} from "./media_graph.ts";
import { capturableFormats, plainCamera } from "./plain_camera.ts";
import { findSensorRoutes } from "./receivers.ts";
import { VideoNode } from "./video_node.ts";

interface Scan {
  cameras: FoundCamera[];
  forbiddenPaths: string[];
}

/** Their capture nodes look like cameras' to anyone who cannot see their graphs. */
const PROCESSOR_DRIVERS = ["bcm2835-isp", "pispbe"];

/** Device-tree ids go in falling order, as in rpicam-apps, which puts a Pi 5's CAM0 first. */
function compareCameras(a: FoundCamera, b: FoundCamera): number {
  const [isATree, isBTree] = [a, b].map(({ id }) => Number(id.startsWith("/base/")));
  return Number(b.isRawSensor) - Number(a.isRawSensor) || isBTree - isATree ||
    (isATree ? compareText(b.id, a.id) : compareText(a.id, b.id));
}

/** What the media graphs say of the video nodes. */
interface NodeRoles {
  /** Nodes that belong to a sensor, or that deliver frames processed from memory. */
  taken: Set<string | undefined>;
  mediaPaths: Map<string | undefined, string>;
}

function scanGraph(
  system: DeviceSystem,
  path: string,
  roles: NodeRoles,
  onNotice: NoticeHandler,
): FoundCamera[] {
  using media = new Device(system, path);
  const graph = readMediaGraph(media);
  const sensors: Entity[] = [];
  for (const entity of graph.entities) {
    roles.mediaPaths.set(entity.devicePath, path);
    // Merely opening this node can hold up the start of another program's stream.
    if (entity.name === "unicam-embedded") roles.taken.add(entity.devicePath);
    // A webcam's graph has a sensor too, but one without a device of its own.
    if (entity.function === MEDIA.ENT_F_CAM_SENSOR && isSubdevice(entity)) sensors.push(entity);
    else if (!isVideoNode(entity)) continue;
    for (const route of routesFrom(graph, linksFrom(graph, entity))) {
      roles.taken.add(endOf(route).devicePath);
    }
  }
  return sensors.flatMap((sensor) => {
    const routes = findSensorRoutes(system, graph, sensor);
    const camera = routes && graphCamera(system, routes);
    if (camera) return camera;
    onNotice(
      `${sensor.name} on ${path} is left out: no format that camtool reads gets from it to memory`,
    );
    return [];
  });
}

function scanNode(
  system: DeviceSystem,
  path: string,
  roles: NodeRoles,
  onNotice: NoticeHandler,
): FoundCamera[] {
  using node = new VideoNode(system, path);
  const { driver, card, busInfo } = node.identity;
  const needsGraph = node.can(V4L2.CAP_IO_MC);
  if (!node.capturesPictures || needsGraph || PROCESSOR_DRIVERS.includes(driver)) return [];
  if (capturableFormats(node).length === 0) {
    const offered = node.fourccs().map(fourccText).join(", ");
    if (offered) onNotice(`${path} (${card}) is left out: camtool reads none of ${offered}`);
    return [];
  }
  if (driver === "bm2835 mmal") {
    onNotice("The old firmware camera stack is on. For raw frames, turn it off in raspi-config");
  }
  // One device may have several nodes; this index tells them apart from boot to boot.
  const index = Number(system.readText(`/sys/class/video4linux/${path.slice(5)}/index`) ?? 0);
  const paths = [roles.mediaPaths.get(path) ?? [], path].flat();
  return [plainCamera(system, paths, card, index ? `${busInfo} #${index}` : busInfo)];
}

function scanCameras(system: DeviceSystem, onNotice: NoticeHandler): Scan {
  const forbiddenPaths: string[] = [];
  const guarded = (scan: () => FoundCamera[]): FoundCamera[] => {
    try {
      return scan();
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      if (isForbidden(error)) forbiddenPaths.push(error.path);
      else if (!["ENODEV", "ENXIO"].includes(error.code)) {
        onNotice(`A device is left out: ${error.message}`);
      }
      return [];
    }
  };
  const roles: NodeRoles = { taken: new Set(), mediaPaths: new Map() };
  const sensors = devicePaths(system, "media")
    .flatMap((path) => guarded(() => scanGraph(system, path, roles, onNotice)));
  const others = devicePaths(system, "video").filter((path) => !roles.taken.has(path))
    .flatMap((path) => guarded(() => scanNode(system, path, roles, onNotice)));
  return {
    cameras: [...sensors, ...others].sort(compareCameras),
    forbiddenPaths: [...new Set(forbiddenPaths)],
  };
}

export interface ListedCamera extends V4l2Camera {
  index: number;
}

/** All the cameras, or the one that `selectCamera` gives for `selector`. */
export function listCameras(
  system: DeviceSystem,
  selector: string | undefined,
  options: OpenOptions,
): ListedCamera[] {
  const scan = scanCameras(system, options.onNotice);
  const { cameras, forbiddenPaths } = scan;
  const chosen = selector === undefined ? undefined : matching(system, cameras, selector);
  if (selector !== undefined && !chosen) throw notFound(system, scan, selector);
  if (forbiddenPaths.length > 0) options.onNotice(forbiddenMessage(forbiddenPaths));
  return cameras.flatMap((camera, index) => {
    if (chosen && camera.id !== chosen.id) return [];
    try {
      return { index, ...camera.describe(options) };
    } catch (error) {
      throw explainFailure(error, camera.model, "set-up");
    }
  });
}

function matching(
  system: DeviceSystem,
  cameras: FoundCamera[],
  selector: string,
): FoundCamera | undefined {
  if (/^\d+$/.test(selector)) return cameras[Number(selector)];
  const path = system.realPath(selector) ?? selector;
  const name = selector.toLowerCase();
  return cameras.find(({ id, devicePaths }) => id === selector || devicePaths.includes(path)) ??
    cameras.find(({ model }) => model.toLowerCase() === name) ??
    cameras.find(({ model }) => name !== "" && model.toLowerCase().startsWith(name));
}

/** `selector` is an index, a device's path, an id or the start of a name. */
export function selectCamera(
  system: DeviceSystem,
  selector: string | undefined,
  onNotice: NoticeHandler,
): FoundCamera {
  // What is wrong with other devices matters only when the wanted one is not found.
  const remarks: string[] = [];
  const scan = scanCameras(system, (remark) => remarks.push(remark));
  const camera = matching(system, scan.cameras, selector ?? "0");
  if (camera) return camera;
  remarks.forEach((remark) => onNotice(remark));
  throw notFound(system, scan, selector);
}

function notFound(
  system: DeviceSystem,
  { cameras, forbiddenPaths }: Scan,
  selector: string | undefined,
): CamtoolError {
  const path = selector && (system.realPath(selector) ?? selector);
  const forbidden = path && forbiddenPaths.includes(path) ? [path] : forbiddenPaths;
  if (forbidden.length > 0) return new CamtoolError("unavailable", forbiddenMessage(forbidden));
  const choices = cameras.map(({ model }, index) => `${index} (${model})`).join(", ");
  return new CamtoolError(
    "unavailable",
    cameras.length === 0
      ? "No camera was found. Check its cable, or try the simulator with --camera sim"
      : `There is no camera "${selector}". Choose from ${choices}`,
  );
}
