import type { CameraSession } from "../../../camera/camera.ts";
import type { SessionOptions } from "../../../camera/stream_plan.ts";
import { LiveView } from "../../../jobs/live/live_view.ts";
import { watchTuning } from "../../../jobs/live/tuning_watch.ts";
import { CamtoolError, reasonOf } from "../../../common/errors.ts";
import { sleep } from "../../../common/sleep.ts";
import { describeFinding, isError } from "../../../tuning/load/findings.ts";
import {
  openChosenCamera,
  placeFocusWindow,
  streamOptions,
  withTurn,
} from "../../capture/camera_options.ts";
import type { PreviewValues } from "./options.ts";
import { noteOtherSize } from "../../capture/mode_notice.ts";
import { openOrExit } from "../../capture/open_or_exit.ts";
import { KeysAndSignals } from "../../terminal/keys_and_signals.ts";
import { Guard, ownAddresses } from "./guard.ts";
import { LONGEST_EXPOSURE_US } from "./page.ts";
import { type Preview, previewHandler } from "./routes.ts";
import { notice, print, warn } from "../../terminal/messages.ts";

const DEFAULTS = { host: "127.0.0.1", port: 8000, width: 960, quality: 80 };
const KEPT_NOTICES = 5;

/** At most 30 frames a second, and as few as the page's slider or `--shutter` needs. */
function frameLimitsUs(shutterUs = 0): [number, number] {
  return [1e6 / 30, 1.1 * Math.max(LONGEST_EXPOSURE_US, shutterUs)];
}

function liveStream(values: PreviewValues, camera: CameraSession): SessionOptions {
  const stream = streamOptions(values, camera, "video");
  const { width, height, framerate: fps } = values;
  noteOtherSize(camera.info, { ...stream, fps });
  const defaultWidth = Math.min(DEFAULTS.width, camera.info.sensorSize.width);
  const isPaced = !fps && camera.storedFrameCount === undefined &&
    camera.info.modes.some(({ raw }) => raw);
  return {
    ...stream,
    pictures: [
      width || height ? { width, height } : withTurn({ width: defaultWidth }, values, camera),
    ],
    fps,
    heldPictures: 1,
    controls: {
      ...isPaced && { FrameDurationLimits: frameLimitsUs(values.shutter) },
      ...stream.controls,
    },
  };
}

function listen(hostname: string, port: number, preview: Preview): Deno.HttpServer<Deno.NetAddr> {
  try {
    return Deno.serve({ hostname, port, onListen: () => {} }, previewHandler(preview));
  } catch (cause) {
    const message = `Cannot listen on ${hostname}:${port}: ${
      reasonOf(cause)
    }. Try another --port or --host`;
    throw new CamtoolError("output", message, { cause });
  }
}

function addressesToOpen(host: string, port: number, token: string | undefined): string[] {
  const isEveryAddress = host === "0.0.0.0" || host === "::";
  const hosts = isEveryAddress
    ? [...ownAddresses().filter((own) => !own.includes(":")), "localhost"]
    : [host];
  return hosts.map((name) =>
    `http://${name.includes(":") ? `[${name}]` : name}:${port}/${token ? `?token=${token}` : ""}`
  );
}

async function followTuning(preview: Preview, stop: AbortSignal): Promise<void> {
  for await (const state of watchTuning(preview.camera, stop)) {
    preview.tuning = state;
    if (!state.isInUse) {
      warn(`Keeping the last good tuning. ${describeFinding(state.findings.find(isError)!)}`);
    }
  }
}

export async function run(values: PreviewValues): Promise<void> {
  const { port = DEFAULTS.port, quality = DEFAULTS.quality, timeout } = values;
  // As it may be copied from an address, with an IPv6 one in brackets.
  const host = (values.host ?? DEFAULTS.host).toLowerCase().replace(/^\[(.*)\]$/, "$1");
  const ending = new AbortController();
  const stop = AbortSignal.any([new KeysAndSignals({}).stop, ending.signal]);
  const notices: string[] = [];
  const onNotice = (message: string): void => {
    notice(message);
    if (!message.startsWith("Tuning:") && notices.push(message) > KEPT_NOTICES) notices.shift();
  };
  const opening = openChosenCamera(values, { fastConvergence: true, onNotice });
  await using camera = await openOrExit(opening, stop);
  const onStart = (): void => placeFocusWindow(values, camera);
  const view = new LiveView(camera, {
    stream: liveStream(values, camera),
    quality,
    onStart,
    stop,
    onNotice,
  });
  await view.start();
  const preview: Preview = { camera, view, guard: new Guard(host), notices };
  const server = listen(host, port, preview);
  const addresses = addressesToOpen(host, server.addr.port, preview.guard.token);
  await print(addresses.join("\n"));
  // The token stays out of logs, and an address without it would only be refused.
  const place = preview.guard.token
    ? `on port ${server.addr.port}, and needs the token in its address`
    : `at ${addresses[0]}`;
  notice(`The preview is ${place}. Ctrl-C stops it`);
  if (timeout) sleep(timeout / 1000, stop).then(() => ending.abort());
  await Promise.all([view.run(), followTuning(preview, stop)]).finally(() => ending.abort());
}
