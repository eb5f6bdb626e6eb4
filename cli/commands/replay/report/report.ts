/** Gathers a replay's frames into a report whose size does not grow with their number. */

import type { ReplayedFrame, ReplayRemark, ReplayRun } from "../../../../jobs/replay/run.ts";
import type { Image } from "../../../../formats/image.ts";
import type { ReplayValues } from "../options.ts";
import { RUN_NAMES } from "../lines.ts";
import { plural } from "../../../terminal/messages.ts";
import { type Content, html } from "../../../report/html.ts";
import { card, columns, facts, listing, page, section } from "../../../report/page.ts";
import { frameView, pictureUrl } from "./frame_view.ts";
import script from "./picker.js" with { type: "text" };
import style from "./picker.css" with { type: "text" };
import { PlottedRun, timePlots } from "./timeline.ts";

export const PICTURE_WIDTH = 480;
export const MOST_CHOSEN_FRAMES = 24;
/** How many are explained without being asked for, spread evenly. */
const SPREAD_FRAMES = 24;
const THUMBNAIL_SIDE = 128;
/** These say where results go, or are shown elsewhere. */
const UNLISTED_OPTIONS = ["json", "report", "report-frame", "compare", "tuning-file", "verbose"];

interface Explained {
  sequence: number;
  thumbnail?: string;
  isDoubtful: boolean;
  /** One for each run. */
  views: Content[];
}

function paragraphs(findings: readonly ReplayRemark[]): Content {
  return findings.map(({ text, isWarning }) =>
    html`<p class="${isWarning && "warning"}">${text}.</p>`
  );
}

export class ReplayReport {
  readonly #input: string;
  readonly #runs: ReplayRun[];
  readonly #values: ReplayValues;
  readonly #timelines: PlottedRun[];
  readonly #spread: Set<number>;
  /** The frames that were asked for and have not come yet. */
  readonly #awaited: Set<number>;
  readonly #explained: Explained[] = [];
  #current?: Explained;
  #count = 0;

  constructor(input: string, runs: ReplayRun[], values: ReplayValues) {
    const [{ count }] = runs;
    this.#input = input;
    this.#runs = runs;
    this.#values = values;
    this.#timelines = runs.map(() => new PlottedRun(count));
    this.#awaited = new Set(values["report-frame"]);
    const placeOf = (at: number): number => Math.round(at * (count - 1) / (SPREAD_FRAMES - 1));
    this.#spread = new Set(Array.from({ length: SPREAD_FRAMES }, (_, at) => placeOf(at)));
  }

  /** Takes each frame from each run in turn, with its picture if that has been made already. */
  async add(run: number, frame: ReplayedFrame, made?: Image): Promise<void> {
    const { sequence, captured, result, doubts } = frame;
    this.#timelines[run].add(frame);
    if (run === 0) {
      const isSpread = this.#spread.has(this.#count++);
      const isChosen = this.#awaited.delete(sequence) || isSpread;
      this.#current = isChosen ? { sequence, isDoubtful: false, views: [] } : undefined;
      if (this.#current) this.#explained.push(this.#current);
    }
    const explained = this.#current;
    // A merged picture needs the frame before it to have been through the ISP.
    using pictures = !made && (explained || result.ispParams.stitch)
      ? await captured?.develop()
      : undefined;
    if (!explained) return;
    const image = made ?? pictures?.images[0];
    const picture = image && await pictureUrl(image, PICTURE_WIDTH);
    explained.thumbnail ??= image && await pictureUrl(image, THUMBNAIL_SIDE);
    explained.isDoubtful ||= doubts.length > 0;
    explained.views.push(await frameView(frame, this.#runs[run], this.#prefix(run), picture));
  }

  absentFrames(): number[] {
    return [...this.#awaited];
  }

  render(remarks: readonly ReplayRemark[]): string {
    const names = this.#runs.length > 1 ? RUN_NAMES : [""];
    const tunings = this.#runs.map(({ tuning }, run) =>
      listing(`${this.#prefix(run)}${tuning.origin}`, tuning.text)
    );
    const body = [
      this.#summary(remarks),
      section("Over time", timePlots(this.#timelines, names)),
      section("Frame by frame", this.#picker(), this.#views()),
      section("Tuning", tunings),
    ];
    return page({ kind: "Replay", subject: this.#input, body, script, style });
  }

  #prefix(run: number): string {
    return this.#runs.length > 1 ? `${RUN_NAMES[run]} · ` : "";
  }

  #summary(remarks: readonly ReplayRemark[]): Content {
    const [{ mode }] = this.#runs;
    const [{ firstSequence, lastSequence }] = this.#timelines;
    const options = Object.entries(this.#values)
      .filter(([name]) => !UNLISTED_OPTIONS.includes(name))
      .map(([name, value]) => value === true ? `--${name}` : `--${name} ${textOf(value)}`);
    return columns(
      card(
        plural(this.#count, "frame"),
        facts([
          ["Sequence", `${firstSequence} to ${lastSequence}`],
          ["Size", `${mode.width}x${mode.height}`],
          ["Samples", `${mode.bitDepth}-bit ${mode.isMono ? "mono" : "Bayer"}`],
        ]),
        options.length > 0 && html`<p><code>${options.join(" ")}</code></p>`,
        paragraphs(remarks.filter(({ text }) => !text.startsWith("Tuning: "))),
      ),
      this.#runs.map((run, at) =>
        card(
          `${this.#prefix(at)}Tuning for ${run.tuning.tuning.target}`,
          html`<p class="quiet">${run.tuning.origin}</p>`,
          paragraphs(run.findings()),
        )
      ),
    );
  }

  #picker(): Content {
    const choices = this.#explained.map(({ sequence, thumbnail, isDoubtful }, at) =>
      html`
        <label class="${isDoubtful && "doubtful"}">
          ${thumbnail && html`<img src="${thumbnail}" alt="">`}
          <span>
            <input type="radio" name="frame" value="${sequence}" ${at === 0 && "checked"}>
            ${sequence}${isDoubtful && " unreliable"}
          </span>
        </label>
      `
    );
    return html`
      <p class="quiet">
        Choose a frame here, with the arrow keys, or by clicking a plot above. --report-frame adds
        others.
      </p>
      <div id="picker" role="radiogroup" aria-label="Frame">${choices}</div>
    `;
  }

  #views(): Content {
    return this.#explained.map(({ views }, at) =>
      html`<div class="frame" ${at > 0 && "hidden"}>${views}</div>`
    );
  }
}

function textOf(value: unknown): string {
  return typeof value === "object" ? Object.values(value!).join() : `${value ?? "auto"}`;
}
