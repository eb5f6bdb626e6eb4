/**
 * Lays custom decisions over the built-in algorithms' results. Those keep running underneath, so
 * that they can take over on any frame.
 */

import { DEFAULT_LENS_MAP } from "../af/schema.ts";
import type { Algorithm, AlgorithmFrame, Environment } from "../algorithm.ts";
import type { Locus } from "../awb/locus.ts";
import type { Controls } from "../controls.ts";
import type { FrameResults } from "../results.ts";
import type { CameraMode } from "../sensor.ts";
import { CustomExposure, decidesExposure, wholeGain } from "./exposure.ts";
import { CustomFocus } from "./focus.ts";
import type { Decisions, FrameState } from "./types.ts";
import { channelGains, CustomWhiteBalance } from "./white_balance.ts";

/** What the tuning has that custom decisions need. */
export interface BuiltInParts {
  locus?: Locus;
  af?: Algorithm;
}

export class CustomLayer {
  /** It must run among the algorithms, straight after AWB. */
  readonly whiteBalance: CustomWhiteBalance;
  readonly #exposure: CustomExposure;
  readonly #settledFrames = { exposure: 0, colour: 0, focus: 0 };
  readonly #focus: CustomFocus;

  constructor(environment: Environment, parts: BuiltInParts) {
    this.whiteBalance = new CustomWhiteBalance(environment);
    this.#exposure = new CustomExposure(environment);
    this.#focus = new CustomFocus(environment.onNotice);
    this.retune(parts);
  }

  retune({ locus, af }: BuiltInParts): void {
    this.whiteBalance.retune(locus);
    this.#focus.retune(af?.lensMap ?? DEFAULT_LENS_MAP, af);
  }

  queueRequest(controls: Controls): void {
    this.#exposure.queueRequest(controls);
    this.#focus.queueRequest(controls);
  }

  /** Describes a frame that the built-in algorithms have finished with. */
  stateOf({ mode, report, results, settled }: AlgorithmFrame): FrameState {
    const { agc, af, exposure, hdr, lux } = results;
    const awb = mode.isMono ? undefined : this.whiteBalance.builtIn;
    const lens = this.#focus.latest;
    return {
      exposureUs: report.exposureUs,
      analogueGain: report.analogueGain,
      digitalGain: exposure!.digitalGain,
      frameDurationUs: report.frameDurationUs,
      hdrChannel: hdr?.channel,
      gains: channelGains(mode.isMono ? undefined : results.awb),
      lux,
      lens: lens && { position: lens.positionDioptres, isAtRest: lens.lensAtRest },
      limits: {
        ...this.#exposure.limits(mode, agc!.channel),
        lensPosition: mode.hasLens ? this.#focus.limits : undefined,
        iris: mode.iris,
        zoom: mode.zoom,
      },
      builtIn: {
        ae: {
          exposureUs: agc!.exposureUs,
          gain: wholeGain(agc!),
          converged: settled.exposure,
          hdrChannel: agc!.hdr?.channel,
        },
        awb: awb && {
          gains: channelGains(awb),
          temperatureK: awb.knowsTemperature ? awb.temperatureK : undefined,
          converged: settled.colour,
        },
        af: af && { lensPosition: af.positionDioptres, state: af.state },
      },
    };
  }

  /** Changes what the sensor and the lens are asked for, and the next frame's white balance. */
  override({ ae, awb, af }: Decisions, mode: CameraMode, results: FrameResults): void {
    this.whiteBalance.decision = awb;
    this.#exposure.override(ae, mode, results);
    this.#focus.override(af, mode, results);
  }

  /** As `override`, and says anew whether the frame has settled. */
  conclude(decisions: Decisions, frame: AlgorithmFrame): void {
    const { mode, results, settled } = frame;
    const builtInFocus = results.af;
    this.override(decisions, mode, results);
    if (decisions.ae) this.#exposure.judge(decisions.ae, frame);
    this.whiteBalance.judge(frame);
    if (results.af && results.af !== builtInFocus) {
      settled.focus = results.af.state !== "scanning" && results.af.lensAtRest;
    }
    // A late decision says nothing of the frames that came after its own.
    for (const loop of ["exposure", "colour", "focus"] as const) {
      this.#settledFrames[loop] = settled[loop] ? this.#settledFrames[loop] + 1 : 0;
      settled[loop] &&= this.#settledFrames[loop] > (decisions.lagFrames ?? 0);
    }
    // A report must not give the built-in algorithms' reasons for what they did not choose.
    if (decidesExposure(decisions.ae)) delete frame.reasons.agc;
    if (decisions.awb?.gains) delete frame.reasons.awb;
  }
}
