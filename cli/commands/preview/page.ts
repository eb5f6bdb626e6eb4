/** The preview's page, with the controls that this camera has. */

import type { CameraSession } from "../../../camera/camera.ts";
import { describeSize } from "../../../common/geometry.ts";
import { type Html, html } from "../../report/html.ts";
import { card, columns, page } from "../../report/page.ts";
import { STATE_WORDS } from "../../terminal/state_words.ts";
import STYLE from "./preview.css" with { type: "text" };
import CONTROLS_SCRIPT from "./controls.js" with { type: "text" };
import DRAWING_SCRIPT from "./drawing.js" with { type: "text" };
import VIEWER_SCRIPT from "./viewer.js" with { type: "text" };

/** Longer exposures are for stills; a live picture would all but stop. */
export const LONGEST_EXPOSURE_US = 1e6;
const NEAREST_DIOPTRES = 15;

/** `isLog` sliders move in stops. */
function slider(name: string, label: string, min: number, max: number, isLog = false): Html {
  const [from, to] = isLog ? [Math.log2(min), Math.log2(max)] : [min, max];
  return html`<label class="slider"><span>${label}</span><span class="value" aria-hidden="true"></span>
    <input type="range" name="${name}" min="${from}" max="${to}" step="${
    isLog ? (to - from) / 200 : 0.05
  }" data-log="${Number(isLog)}"></label>`;
}

function toggle(name: string, label: string): Html {
  return html`<label class="toggle"><input type="checkbox" name="${name}"> ${label}</label>`;
}

function choice(name: string, label: string, options: string[]): Html {
  const items = options.map((option) => html`<option>${option}</option>`);
  return html`<label class="toggle">${label} <select name="${name}">${items}</select></label>`;
}

function controlCards({ running: { stream } }: CameraSession): Html[] {
  if ("pixelFormat" in stream.format) {
    return [card("Controls", "A webcam sets its own exposure and colour.")];
  }
  const { exposureUs, analogueGain, isMono } = stream.mode;
  const focus = card(
    "Focus",
    choice("AfMode", "Mode", ["continuous", "auto", "manual"]),
    slider("LensPosition", "Lens (dioptres)", 0, NEAREST_DIOPTRES),
    html`<button type="button" name="AfTrigger">Focus once</button>`,
  );
  return [
    card(
      "Exposure",
      slider("ExposureValue", "Compensation (stops)", -4, 4),
      exposureUs.min < exposureUs.max && [
        toggle("autoTime", "Automatic time"),
        slider(
          "ExposureTime",
          "Time (µs)",
          exposureUs.min,
          Math.min(exposureUs.max, LONGEST_EXPOSURE_US),
          true,
        ),
        toggle("autoGain", "Automatic gain"),
        slider("AnalogueGain", "Gain", analogueGain.min, analogueGain.max, true),
      ],
      choice("AeMeteringMode", "Metering", ["centre-weighted", "spot", "matrix"]),
    ),
    card(
      isMono ? "Tone" : "Colour",
      !isMono && [
        toggle("AwbEnable", "Automatic white balance"),
        slider("redGain", "Red gain", 0.5, 6, true),
        slider("blueGain", "Blue gain", 0.5, 6, true),
        slider("Saturation", "Saturation", 0, 2),
      ],
      slider("Contrast", "Contrast", 0, 2),
      slider("Sharpness", "Sharpness", 0, 4),
    ),
    html`<div id="focus" hidden>${focus}</div>`,
  ];
}

export function previewPage(camera: CameraSession): string {
  const { stream: { format }, outputs: [{ crop, hflip, vflip, transpose, width, height }] } =
    camera.running;
  // Where the picture lies in the raw frame, which is what overlays are measured on.
  const view = {
    x: crop.x / format.width,
    y: crop.y / format.height,
    width: crop.width / format.width,
    height: crop.height / format.height,
    ...{ hflip, vflip, transpose },
  };
  const body = html`
    <div class="preview">
      <div>
        <canvas id="picture" width="${width}" height="${height}" role="img" aria-label="The live picture"
          data-view="${JSON.stringify(view)}"></canvas>
        <div class="toolbar">
          <button type="button" id="shoot">Download JPEG and DNG</button>
          ${toggle("showMetering", "Metering weights")} ${toggle("showFocus", "Focus zones")}
          <span id="downloads"></span> <span id="rate" class="quiet"></span>
        </div>
        <p id="status" class="warning" role="alert" hidden></p>
        ${columns(
          card(
            "Histogram",
            html`<canvas id="histogram" role="img" aria-label="Histogram of linear levels"></canvas>`,
          ),
          card(
            "White balance",
            html`<canvas id="white" role="img" aria-label="The white point on its curve"></canvas>`,
          ),
        )}
        ${card(
          "Tuning",
          html`
            <p class="quiet">${camera.tuning?.origin ?? "none"}</p>
            <p id="tuning" role="status"></p>
            <ul id="findings"></ul>
            <ul id="notices" class="quiet"></ul>
          `,
        )}
      </div>
      <form id="controls">${controlCards(camera)}</form>
      ${card(
        "This frame",
        html`<dl id="metadata" class="facts" data-words="${JSON.stringify(STATE_WORDS)}"></dl>`,
      )}
    </div>
  `;
  return page({
    kind: "Live preview",
    subject: `${camera.info.model}, ${describeSize(format)}`,
    body,
    style: STYLE,
    // The modules go into the page as one, so that it needs no other request.
    script: DRAWING_SCRIPT + CONTROLS_SCRIPT + VIEWER_SCRIPT.replace(/^import .*$/gm, ""),
    isLive: true,
  });
}
