/** Plots in SVG. They stretch to any width, and their labels are HTML so that they do not. */

import type { Range } from "../../common/numbers.ts";
import { figure, type Html, html } from "./html.ts";

export type Colour = "blue" | "orange" | "green" | "red" | "grey" | "ink";
export type PlotPoint = readonly [x: number, y: number];

export interface Series {
  /** For the legend; a series without one is not listed. */
  name?: string;
  colour: Colour;
  /** A solid line by default. A `band` shades the full height between each pair of points. */
  style?: "dashed" | "dots" | "area" | "band";
  /** Of the line or the dots, in pixels. */
  width?: number;
  points: readonly PlotPoint[];
}

export interface PlotAxis {
  title: string;
  /** By default, that of the points with a margin. */
  range?: Range;
  isLogarithmic?: boolean;
  /** Keeps the ticks on whole numbers. */
  isWhole?: boolean;
}

export interface Plot {
  x: PlotAxis;
  y: PlotAxis;
  series: readonly Series[];
  labels?: readonly { at: PlotPoint; text: string }[];
  heightPx?: number;
}

interface Scale {
  ticks: number[];
  /** From 0 at the low end to 1 at the high one. */
  share(value: number): number;
}

const SIDE = 1000;

function rangeOf(values: number[], { isLogarithmic }: PlotAxis): Range {
  const usable = values.filter((value) => Number.isFinite(value) && (!isLogarithmic || value > 0));
  if (!usable.length) return { min: 1, max: 10 };
  const min = usable.reduce((a, b) => Math.min(a, b));
  const max = usable.reduce((a, b) => Math.max(a, b));
  if (isLogarithmic) {
    const factor = Math.max(1.05, (max / min) ** 0.06);
    return { min: min / factor, max: max * factor };
  }
  // A steady value should look steady, and not as its noise magnified.
  const margin = Math.max(0.06 * (max - min), 0.02 * Math.abs(max)) || 1;
  return { min: min - margin, max: max + margin };
}

function ticksOf({ min, max }: Range, { isLogarithmic, isWhole }: PlotAxis): number[] {
  if (isLogarithmic && max / min > 8) {
    const first = Math.floor(Math.log10(min));
    const decades = Math.ceil(Math.log10(max)) - first + 1;
    const digits = max / min > 1000 ? [1] : max / min > 50 ? [1, 3] : [1, 2, 5];
    return Array.from({ length: decades }, (_, at) => 10 ** (first + at))
      .flatMap((decade) => digits.map((digit) => digit * decade))
      .filter((tick) => tick >= min && tick <= max);
  }
  const least = Math.max((max - min) / 6, isWhole ? 1 : 0);
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].find((digit) => digit * decade >= least)! * decade;
  const first = Math.ceil(min / step);
  return Array.from({ length: Math.floor(max / step) - first + 1 }, (_, at) => (first + at) * step);
}

function scaleOf(axis: PlotAxis, values: number[]): Scale {
  const given = axis.range && axis.range.min < axis.range.max ? axis.range : undefined;
  const range = given ?? rangeOf(values, axis);
  const warp = (value: number): number =>
    axis.isLogarithmic ? Math.log(Math.max(value, range.min / 2)) : value;
  const [low, high] = [warp(range.min), warp(range.max)];
  return { ticks: ticksOf(range, axis), share: (value) => (warp(value) - low) / (high - low) };
}

function pathOf({ style, points }: Series, x: Scale, y: Scale): string {
  const places = points.filter((point) => point.every(Number.isFinite))
    .map(([a, b]) => [Math.round(SIDE * x.share(a)), Math.round(SIDE * (1 - y.share(b)))]);
  if (!places.length) return "";
  if (style === "band") {
    return places.map(([left], at) => at % 2 ? `H${left}V${SIDE}` : `M${left} ${SIDE}V0`).join("");
  }
  const steps = places.map((place) => place.join(" "));
  if (style === "dots" || steps.length === 1) {
    return [...new Set(steps)].map((step) => `M${step}h.1`).join("");
  }
  const line = steps.filter((step, at) => step !== steps[at - 1]).join("L");
  return style === "area" ? `M${places[0][0]} ${SIDE}L${line}V${SIDE}` : `M${line}`;
}

export function plot({ x: xAxis, y: yAxis, series, labels = [], heightPx = 170 }: Plot): Html {
  const points = series.flatMap(({ style, points }) => style === "band" ? [] : points);
  const x = scaleOf(xAxis, points.map((point) => point[0]));
  const y = scaleOf(yAxis, points.map((point) => point[1]));
  const left = (value: number): string => `left:${(100 * x.share(value)).toFixed(1)}%`;
  const top = (value: number): string => `top:${(100 - 100 * y.share(value)).toFixed(1)}%`;
  const grid = [
    ...x.ticks.map((tick) => `M${Math.round(SIDE * x.share(tick))} 0V${SIDE}`),
    ...y.ticks.map((tick) => `M0 ${Math.round(SIDE * (1 - y.share(tick)))}H${SIDE}`),
  ].join("");
  const drawn = series.filter(({ points }) => points.length > 0);
  const paths = drawn.map((entry) => {
    const width = entry.width ? `;stroke-width:${entry.width}` : "";
    const [look, path] = [`--colour:var(--${entry.colour})${width}`, pathOf(entry, x, y)];
    return html`<path class="series ${entry.style}" style="${look}" d="${path}" />`;
  });
  const keys = drawn.map(({ name, style, colour }) =>
    name && html`<span class="key ${style}" style="--colour:var(--${colour})">${name}</span>`
  );
  const isInside = ([a, b]: PlotPoint): boolean =>
    x.share(a) > 0.1 && x.share(a) < 1 && y.share(b) > 0.05 && y.share(b) < 1;
  const texts = [
    x.ticks.map((tick) => html`<span class="x" style="${left(tick)}">${figure(tick, 5)}</span>`),
    y.ticks.map((tick) => html`<span class="y" style="${top(tick)}">${figure(tick, 5)}</span>`),
    labels.filter(({ at }) => isInside(at)).map(({ at, text }) =>
      html`<span class="label" style="${left(at[0])};${top(at[1])}">${text}</span>`
    ),
  ];
  return html`
    <figure>
      <figcaption><b>${yAxis.title}</b>${keys}</figcaption>
      <div class="plot" style="height:${heightPx}px" role="img"
        aria-label="${yAxis.title} against ${xAxis.title}">
        <svg viewBox="0 0 ${SIDE} ${SIDE}" preserveAspectRatio="none">
          <path class="grid" d="${grid}" />${paths}
        </svg>
        ${texts}
      </div>
      <p class="axis quiet">${xAxis.title}</p>
    </figure>
  `;
}
