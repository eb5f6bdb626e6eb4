// Whole machines. `CAMTOOL_DEVICE_MODEL=tests/models/boards.ts?board=pi5&sensors=imx708` runs the
// real command line on one; docs/testing.md lists the parameters.

import { V4L2 } from "../../ffi/v4l2_constants.ts";
import { CameraModule } from "./camera_module.ts";
import { Cfe } from "./cfe.ts";
import { logCosts } from "./cost_log.ts";
import { addEncoder } from "./codec.ts";
import { addHeaps } from "./dma.ts";
import { addBackEnds } from "./isp/back_end.ts";
import { addBcm2835Isps } from "./isp/bcm2835.ts";
import { ModelKernel } from "./kernel.ts";
import { addProcessor, Webcam } from "./other_devices.ts";
import { Rkisp1 } from "./rkisp1.ts";
import { MainlineUnicam, Unicam } from "./unicam.ts";

function pi4(kernel, [model], options, makeReceiver) {
  addProcessor(kernel, "bcm2835-codec", V4L2.CAP_VIDEO_M2M_MPLANE);
  if (options.isp !== "none") kernel.isps = addBcm2835Isps(kernel, options);
  addEncoder(kernel, options);
  if (!model) return [];
  return [makeReceiver(new CameraModule(kernel, model, 10, "/base/soc/i2c0mux/i2c@1", options))];
}

/** The connectors are probed in the order that puts CAM1 on the lower device numbers. */
function pi5(kernel, models, options, isMainline) {
  kernel.hasIommu = true;
  if (options.isp !== "none") kernel.isps = addBackEnds(kernel, options, isMainline);
  const connectors = [[1, 4, "80000", "1f00128000"], [0, 6, "88000", "1f00110000"]];
  return connectors.map(([index, bus, i2c, csi]) => {
    const treePath = `/base/axi/pcie@120000/rp1/i2c@${i2c}`;
    const own = Number(options.faulty ?? index) === index ? options : { ...options, faults: "" };
    const module = models[index]
      ? new CameraModule(kernel, models[index], bus, treePath, own)
      : undefined;
    return new Cfe(kernel, module, { busInfo: `platform:${csi}.csi`, isMainline });
  }).reverse().filter((receiver) => receiver.module);
}

const mainline = (options) => ({ ...options, isMainlineSensor: true });

export const BOARDS = {
  "pi4": (kernel, models, options) => pi4(kernel, models, options, (m) => new Unicam(kernel, m)),
  "pi4-legacy": (kernel, models, options) =>
    pi4(kernel, models, options, (m) => new Unicam(kernel, m, { isNodeCentric: true })),
  "pi4-mainline": (kernel, models, options) =>
    pi4(kernel, models, mainline(options), (m) => new MainlineUnicam(kernel, m)),
  "pi5": (kernel, models, options) => pi5(kernel, models, options, false),
  "pi5-mainline": (kernel, models, options) => pi5(kernel, models, mainline(options), true),
  "rk3399": (kernel, [model], options) => [
    new Rkisp1(kernel, new CameraModule(kernel, model, 1, "/base/i2c@ff110000", mainline(options))),
  ],
};

/** Leaves a receiver as other programs might. */
function leaveUsed(receiver) {
  receiver.leaveAsLibcameraDoes?.();
  const { controls } = receiver.sensor;
  const leftovers = {
    ...{ WIDE_DYNAMIC_RANGE: 1, HFLIP: 1, VBLANK: 9000, HBLANK: 12000 },
    ...{ DIGITAL_GAIN: 700, TEST_PATTERN: 1, AUTOGAIN: 1 },
  };
  for (const [name, value] of Object.entries(leftovers)) {
    if (controls.find(name)) controls.set(name, value);
  }
}

/** Returns the kernel, with `receivers`, `isps` and the `webcam` for tests to look into. */
export function makeBoard({ board = "pi5", sensors = "", speed = Infinity, ...options }) {
  const kernel = new ModelKernel();
  kernel.isps = [];
  kernel.speed = Number(speed);
  if (options.webcam) kernel.webcam = new Webcam(kernel);
  if (options.jpeg) kernel.webcam.jpeg = Deno.readFileSync(options.jpeg);
  kernel.receivers = BOARDS[board](kernel, sensors.split(","), options);
  addHeaps(kernel, options);
  if (options.costs) logCosts(kernel, options.costs);
  if (!options.fresh) kernel.receivers.forEach(leaveUsed);
  for (const { media } of options.locked ? kernel.receivers : []) {
    kernel.lock(kernel.open(media.path));
  }
  for (const { media } of kernel.isps.slice(0, Number(options.ispLocked ?? 0))) {
    kernel.lock(kernel.open(media.path));
  }
  for (const device of options.forbidden ? kernel.devices.values() : []) device.isForbidden = true;
  for (const { embedded } of options.snooped ? kernel.receivers : []) kernel.open(embedded.path);
  kernel.isHung = Boolean(options.hung);
  return kernel;
}

export function createDeviceSystem(parameters) {
  const options = Object.fromEntries(parameters);
  return makeBoard({ speed: 1, sim: options.blank ? undefined : "", ...options });
}
