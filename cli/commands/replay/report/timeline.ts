/** A run's results over time, in a bounded number of points. */

import type { ReplayedFrame } from "../../../../jobs/replay/run.ts";
import { type Content, html } from "../../../report/html.ts";
import { card, columns } from "../../../report/page.ts";
import { type Colour, plot, type PlotPoint, type Series } from "../../../report/plot.ts";

/** Each keeps its lowest and highest value, so that no spike is lost. */
const MOST_SPANS = 400;
const RUN_COLOURS: Colour[] = ["blue", "orange"];

type Measure = (frame: ReplayedFrame) => number | undefined;

interface Chart {
  title: string;
  isLogarithmic?: boolean;
  /** The first is drawn solid and the second dashed. */
  measures: Record<string, Measure>;
}

/** Nothing, where a frame's exposure is only a stand-in. */
function ifKnown(measure: Measure): Measure {
  return (frame) =>
    frame.captured && frame.captured.metadata.ExposureTime === undefined
      ? undefined
      : measure(frame);
}

const CHARTS: Chart[] = [{
  title: "Exposure time (ms)",
  isLogarithmic: true,
  measures: {
    frame: ifKnown(({ report }) => report.exposureUs / 1000),
    "asked for": ifKnown(({ result }) => result.sensorRequest.exposureUs / 1000),
  },
}, {
  title: "Gain",
  measures: {
    analogue: ifKnown(({ report }) => report.analogueGain),
    digital: ({ result }) => result.metadata.DigitalGain,
  },
}, {
  title: "Lux",
  isLogarithmic: true,
  measures: { "": ({ result }) => result.metadata.Lux },
}, {
  title: "Temperature (K)",
  measures: { "": ({ result }) => result.metadata.ColourTemperature },
}, {
  title: "Colour gains",
  measures: {
    red: ({ result }) => result.metadata.ColourGains?.[0],
    blue: ({ result }) => result.metadata.ColourGains?.[1],
  },
}, {
  title: "Focus figure",
  measures: { "": ({ result: { metadata } }) => metadata.FocusFoM },
}, {
  title: "Lens position (dioptres)",
  measures: { "": ({ result }) => result.metadata.LensPosition },
}];

export class PlottedRun {
  firstSequence = Infinity;
  lastSequence = -Infinity;
  /** The first and last doubtful frame of each span that has any. */
  readonly doubtful: [number, number][] = [];
  readonly #spanFrames: number;
  readonly #extremes = new Map<Measure, [lowest: PlotPoint, highest: PlotPoint][]>(
    CHARTS.flatMap(({ measures }) => Object.values(measures).map((measure) => [measure, []])),
  );
  #count = 0;

  constructor(frameCount: number) {
    this.#spanFrames = Math.ceil(frameCount / MOST_SPANS);
  }

  add(frame: ReplayedFrame): void {
    const { sequence, doubts } = frame;
    const span = Math.floor(this.#count++ / this.#spanFrames);
    this.firstSequence = Math.min(this.firstSequence, sequence);
    this.lastSequence = Math.max(this.lastSequence, sequence);
    if (doubts.length) (this.doubtful[span] ??= [sequence, sequence])[1] = sequence;
    for (const [measure, spans] of this.#extremes) {
      const value = measure(frame);
      if (value === undefined) continue;
      const point: PlotPoint = [sequence, value];
      const extremes = spans[span] ??= [point, point];
      if (value < extremes[0][1]) extremes[0] = point;
      if (value >= extremes[1][1]) extremes[1] = point;
    }
  }

  pointsOf(measure: Measure): PlotPoint[] {
    return this.#extremes.get(measure)!.flatMap((pair) => pair.toSorted(([a], [b]) => a - b));
  }
}

/** `names` are the runs' own, or empty where there is one run. */
export function timePlots(timelines: PlottedRun[], names: string[]): Content {
  const [{ firstSequence, lastSequence }] = timelines;
  const range = { min: firstSequence - 0.5, max: lastSequence + 0.5 };
  const doubts: Series = {
    name: "unreliable",
    colour: "red",
    style: "band",
    points: timelines.flatMap(({ doubtful }) =>
      doubtful.flatMap(([first, last]): PlotPoint[] => [[first - 0.5, 0], [last + 0.5, 0]])
    ),
  };
  const absent: string[] = [];
  const cards = CHARTS.map(({ title, isLogarithmic, measures }) => {
    const lines = timelines.flatMap((timeline, run) =>
      Object.entries(measures).map(([name, measure], at): Series => ({
        name: `${names[run]} ${name}`.trim(),
        colour: RUN_COLOURS[run],
        style: at ? "dashed" : undefined,
        points: timeline.pointsOf(measure),
      }))
    );
    if (lines.every(({ points }) => points.length === 0)) return void absent.push(title);
    const x = { title: "Frame", range, isWhole: true };
    return card(
      "",
      plot({ x, y: { title, isLogarithmic }, series: [doubts, ...lines], heightPx: 130 }),
    );
  });
  return html`
    <div id="timeline" data-first="${range.min}" data-last="${range.max}">${columns(cards)}</div>
    ${absent.length > 0 && html`<p class="quiet">Not measured: ${absent.join(", ")}.</p>`}
  `;
}
