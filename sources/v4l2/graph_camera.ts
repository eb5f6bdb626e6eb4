/** A sensor in a media graph, from finding it to having it for oneself. */

import { sleep } from "../../common/sleep.ts";
import { Device } from "../../ffi/device.ts";
import type { DeviceSystem } from "../../ffi/device_system.ts";
import { MEDIA } from "../../ffi/media.ts";
import { lookUpSensor } from "../sensors/look_up.ts";
import { knownSensor } from "../sensors/table.ts";
import type { CameraDevice, FoundCamera, OpenOptions, V4l2Camera } from "./camera_device.ts";
import { listControls } from "./controls.ts";
import { describeGraph, describeKernel } from "./details.ts";
import { busyError } from "./failures.ts";
import { ispMediaPaths } from "./hardware/find_isp.ts";
import { endOf, isVideoNode, linksFrom, routesFrom } from "./media_graph.ts";
import type { SensorRoutes } from "./receivers.ts";
import { SensorCamera } from "./sensor_camera.ts";
import { SensorDevice } from "./sensor_device.ts";
import { observeModes, probeModes, rememberState, type SensorModes } from "./sensor_modes.ts";
import { missingExposureControls } from "./sensor_timing.ts";
import { VideoNode } from "./video_node.ts";

/** By mounting. A driver gives the counter-clockwise turn that its frames need. */
const UPRIGHT_ROTATIONS: Record<number, 90 | 270 | undefined> = { 90: 270, 270: 90 };
/** Long enough to outlast a program that only lists the cameras. */
const LOCK_ATTEMPTS = 6;
const LOCK_RETRY_MS = 50;

/** Drops the I²C address, and the prefix that Rockchip's kernel adds. */
export function modelOf(entityName: string): string {
  return entityName.replace(/ \d+-[0-9a-f]{4}$/, "").replace(/^m\d\d_[bf]_/, "");
}

/** The sensor's place in the device tree, which libcamera also takes for its id. */
function idOf(system: DeviceSystem, { graph, sensor }: SensorRoutes): string {
  const treePath = system.realPath(`${sensor.sysfsPath}/device/of_node`);
  return treePath?.replace("/sys/firmware/devicetree", "") ?? `${graph.busInfo} ${sensor.name}`;
}

function lensPathOf({ sensor }: SensorRoutes): string | undefined {
  return sensor.ancillaries.find((entity) => entity.function === MEDIA.ENT_F_LENS)?.devicePath;
}

/** The node through which a program that takes no lock is using the sensor, if one is. */
function nodeInUse(
  { system, routes: { graph, sensor, imageRoute } }: SensorDevice,
): string | undefined {
  const enabled = { ...graph, links: graph.links.filter((link) => link.isEnabled) };
  const fed = routesFrom(enabled, linksFrom(enabled, sensor, imageRoute[0].source.index));
  return [...new Set([imageRoute, ...fed].map(endOf))].find((entity) => {
    // Merely opening Unicam's embedded node can hold up the start of another's stream.
    if (!isVideoNode(entity) || !entity.devicePath || /embedded$/.test(entity.name)) return false;
    using node = new VideoNode(system, entity.devicePath);
    return node.isInUse();
  })?.devicePath;
}

/** Undefined if the sensor has no format that both the receiver and camtool can take. */
export function graphCamera(system: DeviceSystem, routes: SensorRoutes): FoundCamera | undefined {
  const { graph, receiver, imageRoute, embeddedRoute } = routes;
  using firstLook = new SensorDevice(system, routes);
  const offers = firstLook.capturableFormats();
  if (offers.length === 0) return undefined;
  const model = modelOf(routes.sensor.name);
  const id = idOf(system, routes);
  const lensPath = lensPathOf(routes);
  const uprightRotation = UPRIGHT_ROTATIONS[firstLook.mountingDegrees()];
  const identity = {
    model,
    id,
    hasLens: lensPath !== undefined,
    ...uprightRotation && { uprightRotation },
  };
  const nodePaths = [imageRoute, embeddedRoute].flatMap((r) => r ? endOf(r).devicePath! : []);
  const devicePaths = [graph.path, ...nodePaths];

  function describe({ sensorHdr, onNotice }: OpenOptions): V4l2Camera {
    using media = new Device(system, graph.path);
    using sensor = new SensorDevice(system, routes);
    const isInUse = !media.tryLock() || nodeInUse(sensor) !== undefined;
    const details = {
      kernel: describeKernel(system),
      receiver: receiver.name,
      isInUse,
      mountingDegrees: sensor.mountingDegrees(),
      graph: describeGraph(system, graph),
      node: sensor.node.describe(),
    };
    const listing = (modes: SensorModes): V4l2Camera => {
      const controls = listControls(sensor.controls);
      return { info: { ...identity, ...modes }, devicePaths, controls, details };
    };
    if (isInUse) {
      onNotice(`Camera ${model} is in use, so only its present mode has a known rate and crop`);
      return listing(observeModes(sensor, knownSensor(model)));
    }
    using _state = rememberState(sensor);
    const modes = probeModes(sensor, sensorHdr, knownSensor(model));
    // The controls' ranges are listed for the largest mode.
    sensor.setFormat(
      sensor.capturableFormats().reduce((a, b) => b.width * b.height > a.width * a.height ? b : a),
    );
    return listing(modes);
  }

  async function open(options: OpenOptions): Promise<CameraDevice> {
    using held = new DisposableStack();
    const media = held.use(new Device(system, graph.path));
    for (let attempt = 1; !media.tryLock(); attempt++) {
      if (attempt === LOCK_ATTEMPTS) throw busyError(model, graph.path);
      await sleep(LOCK_RETRY_MS);
    }
    const sensor = held.use(new SensorDevice(system, routes));
    const busyPath = nodeInUse(sensor);
    if (busyPath) throw busyError(model, busyPath);
    const missing = missingExposureControls(sensor.controls);
    if (missing.length > 0) {
      options.onNotice(
        `The driver of ${model} lacks ${missing.join(", ")}, so its exposure is not controlled` +
          (options.sensorFile ? ` and ${options.sensorFile} is not used` : ""),
      );
    }
    const description = missing.length > 0
      ? undefined
      : await lookUpSensor(model, options, { hasFlips: sensor.hasFlips() });
    const info = { ...identity, ...probeModes(sensor, options.sensorHdr, description) };
    // The lens stays open throughout, since its last close parks it.
    const lens = lensPath === undefined ? undefined : held.use(new Device(system, lensPath));
    const degrees = sensor.mountingDegrees();
    if (degrees % 90 !== 0) {
      options.onNotice(
        `Camera ${model} is mounted at ${degrees} degrees, which no quarter turn can undo`,
      );
    }
    const isHdr = options.sensorHdr && info.hasSensorHdr;
    const { ispTarget } = receiver;
    const reachesIsp = isRawSensor && ispTarget && (ispTarget !== "pisp" || routes.frontEndLinks) &&
      ispMediaPaths(system, ispTarget).length > 0;
    return new SensorCamera({
      info,
      ispTarget: reachesIsp ? ispTarget : undefined,
      media,
      sensor,
      lens,
      description,
      isHdr,
      timeoutMs: options.timeoutMs,
      onNotice: options.onNotice,
    }, held.move());
  }

  const isRawSensor = offers.some((offer) => offer.pixelFormats[0].raw);
  return { model, id, isRawSensor, devicePaths, describe, open };
}
