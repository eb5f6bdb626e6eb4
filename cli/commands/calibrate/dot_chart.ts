import { dotChartSvg } from "../../../tuning/calibrate/dot_chart.ts";
import type { DotChartValues } from "./options.ts";
import { usageError } from "../../options/option.ts";
import { writeText } from "../tuning/files.ts";

export async function run({ output, paper = "A3" }: DotChartValues): Promise<void> {
  if (output && /\.(png|jpe?g|pdf|bmp)$/i.test(output)) {
    throw usageError(`The chart is drawn as SVG, so ${output} should end in .svg`);
  }
  await writeText(dotChartSvg(paper), output);
}
