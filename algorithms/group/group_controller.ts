/** The built-in exposure and white balance of a group of cameras. Like `Controller`, it is pure. */

import type { NoticeHandler } from "../../common/errors.ts";
import { SharedColour } from "./colour.ts";
import { type ExposureSurvey, SharedExposure } from "./exposure.ts";
import type { ColourView, GroupSurvey, Guidance } from "./guidance.ts";

export interface GroupControllerOptions {
  /** Each camera's sensor. */
  models: readonly string[];
  sharesExposure: boolean;
  sharesColour: boolean;
  onNotice: NoticeHandler;
}

/** A camera's last frame stands in for this many that it misses, so that a drop makes no flicker. */
export const STAND_IN_INSTANTS = 30;
/** The cameras whose tunings tie temperatures to gains. Others can share only with their like. */
const CALIBRATED = "";

/** Each camera's latest view for one shared loop. */
class Pool<View, Loop> {
  readonly loop: Loop;
  readonly #latest: ({ view: View; instant: number } | undefined)[] = [];

  constructor(loop: Loop) {
    this.loop = loop;
  }

  get isEmpty(): boolean {
    return !this.#latest.some(Boolean);
  }

  keep(camera: number, view: View, instant: number): void {
    this.#latest[camera] = { view, instant };
  }

  forget(camera: number): void {
    this.#latest[camera] = undefined;
  }

  viewOf(camera: number, instant: number): View | undefined {
    const kept = this.#latest[camera];
    return kept && instant - kept.instant <= STAND_IN_INSTANTS ? kept.view : undefined;
  }

  /** Undefined unless one of them is of this instant. */
  freshViews(instant: number): View[] | undefined {
    if (!this.#latest.some((kept) => kept?.instant === instant)) return undefined;
    return this.#latest.flatMap((_, camera) => this.viewOf(camera, instant) ?? []);
  }
}

export class GroupController {
  readonly #options: GroupControllerOptions;
  readonly #channels = new Map<number, Pool<ExposureSurvey, SharedExposure>>();
  readonly #families = new Map<string, Pool<ColourView, SharedColour>>();
  #instant = 0;

  constructor(options: GroupControllerOptions) {
    this.#options = options;
  }

  /**
   * Takes a survey from each camera that has a frame, and gives those cameras their guidance. Late
   * frames are of an instant that has been decided, so they count only towards the next.
   */
  decide(surveys: readonly (GroupSurvey | undefined)[], isLate = false): (Guidance | undefined)[] {
    const instant = isLate ? this.#instant : ++this.#instant;
    surveys.forEach((survey, camera) => survey && this.#keep(camera, survey));
    for (const pool of isLate ? [] : this.#channels.values()) {
      const views = pool.freshViews(instant);
      if (views) pool.loop.advance(views);
    }
    for (const pool of isLate ? [] : this.#families.values()) {
      const views = pool.freshViews(instant);
      if (views) pool.loop.advance(views);
    }
    if (instant === 1 && !isLate) this.#noteUnlike(surveys);
    return surveys.map((survey, camera) => survey && this.#guidanceFor(camera, survey));
  }

  #familyOf(camera: number, { estimator }: ColourView): string {
    return estimator.greyAt ? CALIBRATED : this.#options.models[camera];
  }

  #keep(camera: number, survey: GroupSurvey): void {
    const { exposure, otherExposures = [], colour } = survey;
    for (const [channel, pool] of exposure ? [] : this.#channels) {
      if (otherExposures.some((view) => view.channel === channel)) continue;
      pool.forget(camera);
      // Automatic exposure will go on from wherever the controls leave it.
      if (pool.isEmpty) this.#channels.delete(channel);
    }
    const views = exposure ? [exposure, ...otherExposures] : otherExposures;
    for (const view of this.#options.sharesExposure ? views : []) {
      const pool = this.#channels.get(view.channel) ?? new Pool(new SharedExposure());
      this.#channels.set(view.channel, pool);
      if (view !== exposure && pool.viewOf(camera, this.#instant)) continue;
      pool.keep(camera, { ...survey, exposure: view }, this.#instant);
    }
    for (const pool of this.#families.values()) pool.forget(camera);
    if (colour && this.#options.sharesColour) {
      const family = this.#familyOf(camera, colour);
      const pool = this.#families.get(family) ?? new Pool(new SharedColour());
      this.#families.set(family, pool);
      pool.keep(camera, colour, this.#instant);
    }
  }

  #guidanceFor(camera: number, { colour }: GroupSurvey): Guidance {
    const exposure = [...this.#channels.values()].flatMap((pool) => {
      const survey = pool.viewOf(camera, this.#instant);
      return (survey && pool.loop.guidanceFor(survey)) ?? [];
    });
    return {
      exposure: this.#options.sharesExposure ? exposure : undefined,
      colour: colour &&
        this.#families.get(this.#familyOf(camera, colour))?.loop.guidanceFor(colour),
    };
  }

  #noteUnlike(surveys: readonly (GroupSurvey | undefined)[]): void {
    const { models, onNotice } = this.#options;
    const lacksLux = surveys.some((survey) => survey && survey.luxPerLevel === undefined);
    if (this.#channels.size && new Set(models).size > 1 && lacksLux) {
      onNotice(
        "The sensors differ and not every tuning has rpi.lux, so they are exposed as if equally " +
          "sensitive",
      );
    }
    if (this.#families.size > 1) {
      onNotice(
        "A camera whose tuning has no ct_curve shares white balance only with others of its " +
          "sensor that have none",
      );
    }
  }
}
