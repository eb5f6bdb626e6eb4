import { guessBlackLevel } from "../../../sources/files/black_level.ts";
import { openStoredFrames } from "../../../sources/files/open.ts";
import { CamtoolError } from "../../../common/errors.ts";
import { checkWritable, writeFileAtomically } from "../../../formats/atomic_file.ts";
import { encodePicture, encodingForName, type PictureEncoding } from "../../../formats/picture.ts";
import { frameBytes, type RawFormat, shiftOrder } from "../../../formats/raw_format.ts";
import type { ChannelLevels } from "../../../formats/shot.ts";
import { cornersOf } from "../../../tuning/calibrate/chart/corners.ts";
import {
  type Corners,
  findChart,
  type FoundChart,
  type SensorPoint,
} from "../../../tuning/calibrate/chart/find.ts";
import { PATCH_NAMES } from "../../../tuning/calibrate/chart/layout.ts";
import {
  type BayerPlanes,
  bayerPlanes,
  CLOSE_LOOK_SIDE,
  DEFAULT_MAX_SIDE,
} from "../../../tuning/calibrate/planes.ts";
import type { FindChartValues } from "./options.ts";
import { usageError } from "../../options/option.ts";
import { protectInputs } from "../../options/output_checks.ts";
import { notice, print } from "../../terminal/messages.ts";
import { drawOverlay } from "./overlay.ts";

const LOW_CONFIDENCE = 0.5;
/** Mean levels of green, on the 16-bit scale, beyond which exposure is the likely trouble. */
const [DARK_LEVEL, BRIGHT_LEVEL] = [300, 50_000];

interface Shot {
  format: RawFormat;
  data: Uint8Array;
  blackLevels: ChannelLevels;
}

interface Search {
  planes: BayerPlanes;
  chart?: FoundChart;
  tried: SensorPoint[];
}

function overlayEncoding(output: string, input: string): PictureEncoding {
  const encoding = encodingForName(output);
  if (encoding !== "png" && encoding !== "jpg" && encoding !== "bmp") {
    throw usageError(`-o draws a picture, so ${output} must end in .png, .jpg or .bmp`);
  }
  checkWritable(output);
  protectInputs([input])(output);
  return encoding;
}

async function readShot(input: string, values: FindChartValues): Promise<Shot> {
  const frames = await openStoredFrames(input, values["raw-format"], notice);
  const { format, count, description, recorded } = frames;
  if (count > 1) notice(`${input} holds ${count} frames; this is the first`);
  const data = new Uint8Array(frameBytes(format));
  if (!count || !await frames.read(0, data)) {
    throw new CamtoolError("input", `The first frame of ${input} is missing or damaged`);
  }
  const given = values["black-level"];
  if (given === undefined && description.blackLevels) {
    return { format, data, blackLevels: description.blackLevels };
  }
  const level = given ?? recorded?.blackLevel ?? guessBlackLevel(format, data);
  return { format, data, blackLevels: [level, level, level, level] };
}

function search({ format, data, blackLevels }: Shot, maxSide: number, corners?: Corners): Search {
  const planes = bayerPlanes(format, data, blackLevels, maxSide);
  const tried: SensorPoint[] = [];
  const chart = findChart(planes, { corners, onGrid: (centres) => tried.push(...centres) });
  return { planes, chart, tried };
}

/** The Bayer order under which a chart does show, as a flipped or cropped sensor changes it. */
function betterOrder(shot: Shot): string | undefined {
  if (shot.format.order === "MONO") return undefined;
  return [[1, 1], [1, 0], [0, 1]]
    .map(([columns, rows]) => shiftOrder(shot.format.order, columns, rows))
    .find((order) =>
      search({ ...shot, format: { ...shot.format, order } }, DEFAULT_MAX_SIDE).chart
    );
}

function whyNoChart(shot: Shot, { planes, tried }: Search): string {
  const order = tried.length ? betterOrder(shot) : undefined;
  if (order) {
    return `There is one if the Bayer order is ${order}, not ${shot.format.order}: check the raw format`;
  }
  const mean = planes.gr.reduce((sum, level) => sum + level, 0) / planes.gr.length;
  if (mean < DARK_LEVEL) return "The picture is almost black: expose for longer or add light";
  if (mean > BRIGHT_LEVEL) return "The picture is almost white: shorten the exposure";
  return "Show all 24 patches, larger, in focus and free of glare, or place them with --corners. " +
    "-o found.png draws what was seen";
}

function table({ patches, confidence }: FoundChart): string {
  const line = (number: string, name: string, figures: string[], remark = ""): string =>
    `${number.padStart(2)}  ${name.padEnd(13)}${figures.map((text) => text.padStart(9)).join("")}` +
    remark;
  return [
    line("", "Patch", ["x", "y", "radius"]),
    ...patches.map(({ x, y, radius, covered }, at) =>
      line(
        `${at + 1}`,
        PATCH_NAMES[at],
        [x, y, radius].map((pixels) => pixels.toFixed(1)),
        covered ? "  covered" : "",
      )
    ),
    `In sensor pixels. Confidence ${Math.round(100 * confidence)}%`,
  ].join("\n");
}

function json({ patches }: FoundChart): string {
  const tenths = (pixels: number): number => Math.round(10 * pixels) / 10;
  return JSON.stringify({ patches: patches.map(({ x, y }) => ({ x: tenths(x), y: tenths(y) })) });
}

export async function run(values: FindChartValues, [input]: string[]): Promise<void> {
  const { output } = values;
  const shot = await readShot(input, values);
  const encoding = output ? overlayEncoding(output, input) : undefined;
  const corners = values.corners && cornersOf(values.corners);
  let found = search(shot, DEFAULT_MAX_SIDE, corners);
  if (!found.chart && found.planes.scale > 2) found = search(shot, CLOSE_LOOK_SIDE);
  const { planes, chart, tried } = found;
  if (output && encoding) {
    const picture = await encodePicture(drawOverlay(planes, chart, tried), encoding, {
      onNotice: notice,
    });
    await writeFileAtomically(output, picture);
    notice(`Drew ${chart ? "the chart" : "the grids that were tried"} in ${output}`);
  }
  if (!chart) {
    throw new CamtoolError(
      "input",
      `No colour chart found in ${input}.\n${whyNoChart(shot, found)}`,
    );
  }
  const covered = PATCH_NAMES.filter((_, at) => chart.patches[at].covered);
  if (values.json && covered.length) notice(`These patches look covered: ${covered.join(", ")}`);
  if (corners && chart.confidence < LOW_CONFIDENCE) {
    notice(
      "The colours there are not much like a chart's. --corners takes dark skin, bluish green, " +
        "black and white, in that order",
    );
  }
  await print(values.json ? json(chart) : table(chart));
}
