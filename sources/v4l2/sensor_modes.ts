/** Finds out a sensor's modes. A driver tells a mode's crop and rate only once it is set to it. */

import type { Size } from "../../common/geometry.ts";
import { CID } from "../../ffi/v4l2_constants.ts";
import { encodingName } from "../../formats/raw_format.ts";
import { type SensorDescription, traitsOfMode } from "../sensors/description.ts";
import type { CameraInfo, SensorMode } from "../source.ts";
import { sortModes } from "./camera_device.ts";
import {
  isWritable,
  queryControl,
  readControl,
  writeControls,
  writeIfPresent,
} from "./controls.ts";
import type { CapturableFormat, SensorDevice } from "./sensor_device.ts";
import { isSameFormat } from "./subdevice.ts";

export type SensorModes = Pick<CameraInfo, "sensorSize" | "modes" | "hasSensorHdr">;

function modeOf(
  sensor: SensorDevice,
  offer: CapturableFormat,
  sensorSize: Size,
  isSet: boolean,
  description?: SensorDescription,
): SensorMode {
  const { width, height, pixelFormats: [format] } = offer;
  const raw = format.raw && { ...format.raw, order: sensor.throughFlips(format.raw.order) };
  const crop = isSet ? sensor.crop(sensorSize) : { x: 0, y: 0, ...sensorSize };
  const traits = raw && description && traitsOfMode(description, {
    ...{ width, height, bitDepth: raw.bitDepth },
    binning: crop.width / width,
    hdr: sensor.isHdr(),
  });
  return {
    format: raw ? encodingName(raw) : format.name,
    raw,
    canUnpack: offer.pixelFormats.some((other) => other.raw?.packing !== raw?.packing),
    width,
    height,
    crop,
    maxFps: isSet ? sensor.maxFps(offer, traits?.linePixels) : undefined,
  };
}

function collect(
  sensor: SensorDevice,
  describe: (offer: CapturableFormat, sensorSize: Size) => SensorMode,
): SensorModes {
  const offers = sensor.capturableFormats();
  const { width, height } = sensor.activeArea() ?? {
    width: Math.max(...offers.map((offer) => offer.width)),
    height: Math.max(...offers.map((offer) => offer.height)),
  };
  return {
    sensorSize: { width, height },
    modes: sortModes(offers.map((offer) => describe(offer, { width, height }))),
    hasSensorHdr: isWritable(queryControl(sensor.controls, CID.WIDE_DYNAMIC_RANGE)),
  };
}

/** Sets each mode in turn. */
export function probeModes(
  sensor: SensorDevice,
  sensorHdr: boolean,
  description?: SensorDescription,
): SensorModes {
  // HDR swaps the list of modes, so it comes first.
  writeIfPresent(sensor.controls, CID.WIDE_DYNAMIC_RANGE, Number(sensorHdr));
  sensor.setFlips({ hflip: false, vflip: false });
  return collect(sensor, (offer, sensorSize) => {
    return modeOf(sensor, { ...offer, ...sensor.setFormat(offer) }, sensorSize, true, description);
  });
}

/** Changes nothing, so only the mode in use has its true crop and its rate. */
export function observeModes(sensor: SensorDevice, description?: SensorDescription): SensorModes {
  const present = sensor.format();
  return collect(sensor, (offer, sensorSize) => {
    return modeOf(
      sensor,
      offer,
      sensorSize,
      present !== undefined && isSameFormat(present, offer),
      description,
    );
  });
}

/** On disposal, puts back all that probing changes. */
export function rememberState(sensor: SensorDevice): Disposable {
  const remember = (ids: number[]): () => void => {
    const values = ids.map((id) => queryControl(sensor.controls, id)).filter(isWritable)
      .map((control) => [control.id, readControl(sensor.controls, control)] as const);
    return () => values.forEach((entry) => writeControls(sensor.controls, [entry]));
  };
  const restoreLayout = remember([CID.WIDE_DYNAMIC_RANGE, CID.HFLIP, CID.VFLIP]);
  const restoreTiming = remember([CID.VBLANK, CID.HBLANK, CID.EXPOSURE]);
  const format = sensor.format();
  const nodeFourcc = sensor.node.format().pixelFormat;
  return {
    [Symbol.dispose]() {
      restoreLayout();
      if (sensor.routes.receiver.isNodeCentric && format) {
        sensor.node.setFormat(nodeFourcc, format);
      } else if (format) sensor.setFormat({ ...format, pixelFormats: [] });
      restoreTiming();
    },
  };
}
