/** Whether a stream is developed in hardware or in software, and what follows when the hardware fails. */

import { CamtoolError, type FailureKind, type NoticeHandler } from "../../common/errors.ts";
import type { Target } from "../../isp/statistics.ts";
import type { HardwareStreamRequest } from "../../sources/hardware.ts";
import type { FrameSource } from "../../sources/source.ts";
import type { SessionOptions } from "../stream_plan.ts";

const ISP_NAMES: Record<Target, string> = {
  pisp: "The Pi 5's ISP",
  bcm2835: "The Pi's ISP (bcm2835)",
};
/** The modes that need stitching or tone mapping, which only a Pi 5 has. */
const MERGED_HDR_MODES = ["MultiExposure", "SingleExposure", "Night"];

/** What a stream asks for that only the software ISP does. */
function softwareOnlyWish({ skip, controls }: SessionOptions, target: Target): string | undefined {
  if (skip?.length) return "leave out stages";
  const needsPi5 = MERGED_HDR_MODES.includes(controls?.HdrMode ?? "");
  return needsPi5 && target !== "pisp" ? "merge or tone-map HDR" : undefined;
}

/** Video and the preview. A best still is worth software's time, and raw frames are left untouched. */
function suitsHardware({ preset = "video", pictures = [{}], needsRaw }: SessionOptions): boolean {
  return preset === "video" && pictures.length > 0 && !needsRaw;
}

/** One for each camera, so that hardware which has failed is not tried again. */
export class IspChoice {
  /** Set while a stream is still running through a front end that may be spoiling its frames. */
  doubtsFrontEnd = false;
  /** The timelapse for which the hardware has passed its comparison, which one stream does for all. */
  checkedSeries?: SessionOptions["series"];
  #hasFailed = false;

  constructor(private readonly source: FrameSource, private readonly onNotice: NoticeHandler) {}

  /** Undefined for software. */
  requestFor(options: SessionOptions): HardwareStreamRequest | undefined {
    const { isp = "auto", pictures = [{}], needsRaw, developsCopies } = options;
    const { boardIsp, info } = this.source;
    if (isp === "software") return undefined;
    if (isp === "auto" && (!boardIsp || this.#hasFailed || !suitsHardware(options))) {
      return undefined;
    }
    if (!boardIsp) {
      throw new CamtoolError(
        "unavailable",
        `No hardware ISP takes the frames of ${info.model}. Use --isp software, or leave it out`,
      );
    }
    const wish = softwareOnlyWish(options, boardIsp.target);
    if (wish) return this.decline(options, `it cannot ${wish}`);
    return { mayCompress: pictures.length > 0 && !needsRaw && !developsCopies };
  }

  /** The hardware is sound, but cannot do what this stream asks. It throws unless software may. */
  decline(options: SessionOptions, reason: string): undefined {
    this.#leave(options, "usage", `is not used: ${reason}`);
  }

  /** The hardware has hung, refused a job or given a wrong result. It throws unless software may go on. */
  noteFailure(options: SessionOptions, reason: string): void {
    this.#hasFailed = true;
    this.#leave(options, "timeout", `has failed: ${reason}`);
  }

  /** No frames come, which is the sensor's doing or that of a Pi 5's front end. */
  noteFrontEndFailure({ isp }: SessionOptions, failure: CamtoolError): void {
    if (isp === "hardware") throw failure;
    this.#hasFailed = true;
    const [what] = failure.message.split(". ");
    this.onNotice(`${what}. Going on in software, without the front end of the Pi 5's ISP`);
  }

  noteUse({ isp, threads, series }: SessionOptions): void {
    if (series) return; // Each of its pictures has a stream, and metering has said it.
    this.onNotice(`ISP: hardware (${this.source.boardIsp!.target})`);
    if (threads === undefined || isp === "hardware") return;
    this.onNotice("The number of threads counts only if the software ISP takes over");
  }

  #leave({ isp }: SessionOptions, kind: FailureKind, what: string): void {
    const message = `${ISP_NAMES[this.source.boardIsp!.target]} ${what.replace(/\.$/, "")}`;
    if (isp === "hardware") throw new CamtoolError(kind, `${message}. Use --isp software`);
    this.onNotice(`${message}. Going on in software`);
  }
}
