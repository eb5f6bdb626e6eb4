/** An open sensor and the receiver behind it. */

import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import { describeSize } from "../../common/geometry.ts";
import { clamp, type Rgb } from "../../common/numbers.ts";
import type { Device } from "../../ffi/device.ts";
import { CID, V4L2 } from "../../ffi/v4l2_constants.ts";
import { ORIENTATION_OF_ROTATION } from "../../formats/orientation.ts";
import { shiftOrder } from "../../formats/raw_format.ts";
import type { Target } from "../../isp/statistics.ts";
import { type ModeIdentity, type SensorDescription, traitsOfMode } from "../sensors/description.ts";
import { stepsOf } from "../sensors/steps.ts";
import { limitsOf, type SensorTiming } from "../sensors/timing.ts";
import type { CameraInfo, SensorMode, Stream, StreamRequest } from "../source.ts";
import type { CameraDevice, CapturePlan } from "./camera_device.ts";
import { type ControlQuery, queryControl, writeControls, writeIfPresent } from "./controls.ts";
import { negotiateFrameTime } from "./frame_interval.ts";
import { layOutFrames } from "./frame_layout.ts";
import {
  blankingForFrontEnd,
  frontEndObstacle,
  type FrontEndRouting,
  routeThroughFrontEnd,
} from "./front_end/route.ts";
import { NominalExposure } from "./nominal_exposure.ts";
import { openEmbeddedNode, routeFrames, subscribeToFrameStarts } from "./route_setup.ts";
import type { PixelFormat } from "./pixel_formats.ts";
import type { CapturableFormat, Flips, SensorDevice } from "./sensor_device.ts";
import { SensorExposure } from "./sensor_exposure.ts";
import { readDriverFigures, readTiming } from "./sensor_timing.ts";
import { SensorWriter } from "./sensor_writer.ts";
import type { PadFormat } from "./subdevice.ts";
import { TimingCheck } from "./timing_check.ts";

export interface SensorParts {
  info: CameraInfo;
  ispTarget?: Target;
  media: Device;
  sensor: SensorDevice;
  lens?: Device;
  /** Absent if the driver lacks the controls that exposure needs. */
  description?: SensorDescription;
  isHdr: boolean;
  timeoutMs?: number;
  onNotice: NoticeHandler;
}

interface CheckedTiming {
  timing: SensorTiming;
  timingCheck: TimingCheck;
}

/** Ends the sensor's own automation, and undoes what an earlier program may have left. */
function takeManualControl(controls: Device): void {
  writeIfPresent(controls, CID.AUTOGAIN, 0);
  writeIfPresent(controls, CID.AUTO_WHITE_BALANCE, 0);
  writeIfPresent(controls, CID.EXPOSURE_AUTO, V4L2.EXPOSURE_MANUAL);
  writeIfPresent(controls, CID.TEST_PATTERN, 0);
  writeIfPresent(controls, CID.DIGITAL_GAIN);
}

export class SensorCamera implements CameraDevice {
  readonly info: CameraInfo;
  readonly ispTarget?: Target;
  readonly #parts: SensorParts;
  readonly #resources: DisposableStack;
  readonly #focus?: ControlQuery;
  readonly #iris?: ControlQuery;
  readonly #zoom?: ControlQuery;
  readonly #colourGains?: ControlQuery;
  readonly #timings = new Map<string, CheckedTiming>();
  /** What the present configuration holds open. */
  #configuration = new DisposableStack();
  #bypassesFrontEnd = false;

  constructor(parts: SensorParts, resources: DisposableStack) {
    this.info = parts.info;
    this.ispTarget = parts.ispTarget;
    this.#parts = parts;
    this.#resources = resources;
    this.#focus = parts.lens && queryControl(parts.lens, CID.FOCUS_ABSOLUTE);
    this.#iris = parts.lens && queryControl(parts.lens, CID.IRIS_ABSOLUTE);
    this.#zoom = parts.lens && queryControl(parts.lens, CID.ZOOM_ABSOLUTE);
    this.#colourGains = queryControl(parts.sensor.controls, CID.NOTIFY_GAINS);
  }

  configure(request: StreamRequest): CapturePlan {
    const { info, media, sensor, timeoutMs, onNotice } = this.#parts;
    this.#configuration.dispose();
    const held = this.#configuration = new DisposableStack();
    const isUpsideDown = sensor.mountingDegrees() === 180;
    const { uprightRotation } = info;
    // On its side, a sensor's rows are the upright picture's columns.
    const onOtherAxes = ({ hflip, vflip }: Flips): Flips =>
      uprightRotation ? { hflip: vflip, vflip: hflip } : { hflip, vflip };
    const wanted = onOtherAxes({
      hflip: request.hflip !== isUpsideDown,
      vflip: request.vflip !== isUpsideDown,
    });
    const done = sensor.setFlips(wanted);
    const remainingFlips = onOtherAxes({
      hflip: done.hflip !== wanted.hflip,
      vflip: done.vflip !== wanted.vflip,
    });
    const { padFormat, pixelFormat } = this.#setMode(request.mode);
    const description = pixelFormat.raw && this.#parts.description;
    const withEmbeddedData = description !== undefined && description.embeddedData !== "none" &&
      sensor.routes.embeddedRoute !== undefined;
    routeFrames(media, sensor, padFormat, withEmbeddedData);
    const { format, frameBytes, ...receiving } =
      this.#takeFrontEnd(request, padFormat, pixelFormat, withEmbeddedData) ??
        { image: sensor.node, ...layOutFrames(sensor.node, pixelFormat, padFormat) };

    const nominal = new NominalExposure(
      description ? undefined : negotiateFrameTime(
        (wish) => sensor.setFrameInterval(wish),
        request.frameDurationUs,
        info.model,
        onNotice,
      ),
    );
    const stream: Stream = {
      format,
      frameBytes,
      mode: {
        ...nominal.modeOf({ ...format, ...pixelFormat.raw }, info.sensorSize),
        crop: sensor.crop(info.sensorSize),
        // Tunings are calibrated on the upright picture.
        hflip: done.hflip !== isUpsideDown,
        vflip: done.vflip !== isUpsideDown,
        hasLens: this.#focus !== undefined,
        ...this.#iris && { iris: { min: this.#iris.min, max: this.#iris.max } },
        ...this.#zoom && { zoom: { min: this.#zoom.min, max: this.#zoom.max } },
      },
      knowsExposure: false,
      remainingFlips,
      description: uprightRotation ? { orientation: ORIENTATION_OF_ROTATION[uprightRotation] } : {},
    };
    const node = held.use(openEmbeddedNode(sensor, withEmbeddedData));
    const embedded = node && { node, isRead: withEmbeddedData };
    const { model } = info;
    const prefersHeap = sensor.routes.receiver.ispTarget !== undefined;
    const plan = { model, stream, ...receiving, prefersHeap, embedded, timeoutMs };
    if (!description) return { ...plan, exposure: nominal };
    const moves = description.flipsMoveBayerOrder;
    if (moves && "order" in format) {
      const [across, down] = [moves.hflip && done.hflip, moves.vflip && done.vflip].map(Number);
      format.order = shiftOrder(request.mode.raw!.order, across, down);
    }
    const frameSync = subscribeToFrameStarts(sensor, plan.image, held);
    const { stampsFrameEnd } = sensor.routes.receiver;
    return {
      ...plan,
      frameSync,
      stampsFrameEnd,
      ...this.#controlExposure(stream, description, request),
    };
  }

  bypassFrontEnd(): void {
    this.#bypassesFrontEnd = true;
  }

  /** Undefined where the frames are to go straight to memory. */
  #takeFrontEnd(
    { hardware }: StreamRequest,
    padFormat: PadFormat,
    { raw: encoding }: PixelFormat,
    withEmbeddedData: boolean,
  ): FrontEndRouting | undefined {
    const { info, media, sensor, description } = this.#parts;
    const { frontEndLinks, embeddedRoute, receiver } = sensor.routes;
    const refuse = (obstacle: string): undefined => {
      if (hardware) throw new CamtoolError("usage", `in this mode of ${info.model}, ${obstacle}`);
    };
    if (!encoding) return refuse("its frames are not raw");
    if (!frontEndLinks || !(hardware || receiver.needsFrontEnd)) return undefined;
    if (this.#bypassesFrontEnd) return refuse("its front end has failed");
    const maySlowLines = hardware !== undefined && description !== undefined;
    const obstacle = frontEndObstacle(sensor.controls, padFormat, encoding, maySlowLines);
    if (obstacle) return refuse(obstacle);
    const sideLinks = withEmbeddedData ? embeddedRoute! : [];
    const wanted = {
      padFormat,
      encoding,
      hardware,
      blackLevel: description?.blackLevel,
      sideLinks,
    };
    return routeThroughFrontEnd(media, sensor, wanted, this.#configuration) ??
      refuse("the receiver does not pass its format on");
  }

  /** Completes the stream with what is known of the sensor in its present mode. */
  #controlExposure(
    stream: Stream,
    description: SensorDescription,
    { isScripted = false, hardware }: StreamRequest,
  ): Pick<CapturePlan, "exposure" | "sensor"> {
    const { sensor: { controls }, isHdr } = this.#parts;
    takeManualControl(controls);
    const { width, height, bitDepth, crop } = stream.mode;
    const identity = { width, height, bitDepth, binning: crop.width / width, hdr: isHdr };
    const traits = traitsOfMode(description, identity);
    // A script measures these two, so its writes must not depend on them.
    const untrusted = isScripted && { gain: undefined, exposureCountsFromEnd: false };
    const stated = readTiming(controls, stream.format, { ...description, ...untrusted }, traits);
    const neededPixels = hardware && this.ispTarget === "pisp"
      ? blankingForFrontEnd(controls, width)!.neededPixels
      : -Infinity;
    const slowed = neededPixels > stated.hblankPixels.min && { isSlowed: true };
    if (slowed) stated.hblankPixels.min = neededPixels;
    const { timing, timingCheck } = this.#checkedTiming(
      { ...identity, ...untrusted, ...slowed },
      stated,
    );
    Object.assign(stream.mode, limitsOf(timing), { sensitivity: traits.sensitivity });
    stream.knowsExposure = true;
    stream.steps = stepsOf(timing);
    const black = description.blackLevel;
    if (black !== undefined) stream.description.blackLevels = [black, black, black, black];
    const inMode = { ...description, delays: traits.delays };
    const writer = new SensorWriter(controls, { ...inMode, ...untrusted }, timing);
    const setup = { writer, description: inMode, timing, timingCheck, bitDepth, isHdr };
    return {
      exposure: new SensorExposure(setup),
      sensor: {
        description: inMode,
        timing,
        driver: readDriverFigures(controls),
        writeBeforeStart: (codes) => writer.writeBeforeStart(codes),
        writeCodes: (codes) => writer.writeForOneFrame(codes),
        answers: () => writer.answers(),
      },
    };
  }

  /** What the timestamps have shown of a mode is kept for as long as the camera is open. */
  #checkedTiming(identity: ModeIdentity, timing: SensorTiming): CheckedTiming {
    const { info, timeoutMs, onNotice } = this.#parts;
    const key = JSON.stringify(identity);
    const checked = this.#timings.get(key) ?? {
      timing,
      timingCheck: new TimingCheck({
        onCorrection: (factor) => timing.pixelRateHz /= factor,
        onNotice: (text) => onNotice(`Camera ${info.model} at ${describeSize(identity)} ${text}`),
      }, timeoutMs !== undefined),
    };
    this.#timings.set(key, checked);
    return checked;
  }

  moveLens(code: number): void {
    if (!this.#focus) return;
    const { id, min, max } = this.#focus;
    writeControls(this.#parts.lens!, [[id, clamp(Math.round(code), min, max)]]);
  }

  moveIris(code: number): void {
    if (this.#iris) writeControls(this.#parts.lens!, [[this.#iris.id, code]]);
  }

  moveZoom(code: number): void {
    if (this.#zoom) writeControls(this.#parts.lens!, [[this.#zoom.id, code]]);
  }

  notifyColourGains({ r, g, b }: Rgb): void {
    if (!this.#colourGains) return;
    const { id, min, max, default: unity } = this.#colourGains;
    const codes = [b, g, g, r].map((gain) => clamp(Math.round(gain / g * unity), min, max));
    writeControls(this.#parts.sensor.controls, [[id, Uint32Array.from(codes)]]);
  }

  [Symbol.dispose](): void {
    this.#configuration.dispose();
    this.#resources.dispose();
  }

  /** The flips are already set, and may have changed the order of the colour filter. */
  #setMode(mode: SensorMode): { padFormat: PadFormat; pixelFormat: PixelFormat } {
    const { sensor } = this.#parts;
    const order = mode.raw && sensor.throughFlips(mode.raw.order);
    const rawOf = (offer: CapturableFormat): PixelFormat["raw"] => offer.pixelFormats[0].raw;
    const offers = sensor.capturableFormats().filter((offer) =>
      rawOf(offer)?.bitDepth === mode.raw?.bitDepth
    );
    const offer = offers.find((offer) => rawOf(offer)?.order === order) ?? offers[0];
    const padFormat = offer &&
      sensor.setFormat({ ...offer, width: mode.width, height: mode.height });
    const forms = offers.find(({ code }) => code === padFormat.code)?.pixelFormats;
    if (!forms) {
      throw new CamtoolError(
        "usage",
        `Camera ${this.info.model} has no mode ${mode.format} at ${describeSize(mode)}`,
      );
    }
    const pixelFormat = forms.find(({ raw }) => raw?.packing === mode.raw?.packing) ?? forms[0];
    return { padFormat, pixelFormat };
  }
}
