/** All that the report shows of one frame of one run. */

import type { FrameResult } from "../../../../algorithms/controller.ts";
import { completeSize } from "../../../../camera/framing.ts";
import { DOUBTS, type ReplayedFrame, type ReplayRun } from "../../../../jobs/replay/run.ts";
import type { Image } from "../../../../formats/image.ts";
import { encodeJpeg } from "../../../../formats/jpeg/encode.ts";
import { shrinkImage } from "../../../../formats/thumbnail.ts";
import { notice } from "../../../terminal/messages.ts";
import { type Content, dataUrl, figure, type Html, html } from "../../../report/html.ts";
import { card, columns, facts } from "../../../report/page.ts";
import { balancePlots, histogramPlot, shadingMaps } from "./evidence.ts";
import { describeConstraint, explainBalance, explainExposure, milliseconds } from "./sentences.ts";

const JPEG_QUALITY = 78;

/** The picture as an address, shrunk to fit a square. */
export async function pictureUrl(image: Image, side: number): Promise<string> {
  const wish = image.width >= image.height ? { width: side } : { height: side };
  const small = shrinkImage(image, completeSize(wish, image), "yuv420");
  const jpeg = await encodeJpeg(small, { quality: JPEG_QUALITY, onNotice: notice });
  return dataUrl("image/jpeg", [jpeg]);
}

function factsOf({ file, report, rescaledBy, result, captured }: ReplayedFrame): Html {
  const { DigitalGain, Lux, ColourTemperature, LensPosition } = result.metadata;
  const isKnown = !captured || captured.metadata.ExposureTime !== undefined;
  return facts([
    ["File", file],
    ["Exposure time", isKnown && milliseconds(report.exposureUs)],
    ["Analogue gain", isKnown && figure(report.analogueGain)],
    ["Digital gain", figure(DigitalGain)],
    ["Rescaled by", rescaledBy !== 1 && figure(rescaledBy)],
    ["Lux", Lux !== undefined && figure(Lux)],
    ["Temperature", ColourTemperature !== undefined && `${ColourTemperature} K`],
    ["Lens", LensPosition !== undefined && `${figure(LensPosition)} dioptres`],
    ["Focus", result.results.af?.state],
    ["HDR channel", result.results.hdr?.channel],
  ]);
}

function prose(sentences: string[]): Html {
  return html`<p class="why">${sentences.join(" ")}</p>`;
}

/** The one that decided is in the sentences. */
function constraintList({ reasons, results }: FrameResult): Content {
  return reasons.agc?.constraints.map((reading, index) =>
    index !== results.agc?.decidingConstraint &&
    html`<p class="quiet">Constraint ${index}: ${describeConstraint(reading)}.</p>`
  );
}

/** `prefix` names the run. */
export async function frameView(
  frame: ReplayedFrame,
  { mode }: ReplayRun,
  prefix: string,
  picture: string | undefined,
): Promise<Content> {
  const { sequence, doubts, result } = frame;
  return columns(
    card(
      `${prefix}Frame ${sequence}`,
      doubts.map((doubt) => html`<p class="warning">Unreliable: ${DOUBTS[doubt]}.</p>`),
      picture && html`<img class="picture" src="${picture}" alt="Frame ${sequence}">`,
      factsOf(frame),
    ),
    html`
      <div class="stack">
        ${card(
          `${prefix}Exposure`,
          prose(explainExposure(result)),
          histogramPlot(result),
          constraintList(result),
        )}
        ${card(
          `${prefix}Lens shading`,
          await shadingMaps(result.results.shading, mode.width / mode.height),
        )}
      </div>
    `,
    card(
      `${prefix}White balance`,
      mode.isMono
        ? prose(["The camera is monochrome."])
        : [prose(explainBalance(result)), balancePlots(result)],
    ),
  );
}
