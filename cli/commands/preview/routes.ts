/** The preview's four routes. None takes a file's name. */

import type { CameraSession } from "../../../camera/camera.ts";
import type { CapturedFrame } from "../../../camera/frame.ts";
import type { LiveView } from "../../../jobs/live/live_view.ts";
import type { TuningState } from "../../../jobs/live/tuning_watch.ts";
import { toJson } from "../../../camera/metadata.ts";
import { CamtoolError, reasonOf } from "../../../common/errors.ts";
import { concatenate } from "../../../formats/bytes.ts";
import { dngOf } from "../../../jobs/raw/frame_dng.ts";
import { PictureFiles } from "../../capture/picture_files.ts";
import { type Guard, HttpError, readJsonBody } from "./guard.ts";
import { previewPage } from "./page.ts";

export interface Preview {
  camera: CameraSession;
  view: LiveView;
  guard: Guard;
  /** Absent for a tuning that is not a file. */
  tuning?: TuningState;
  /** The latest few. */
  notices: string[];
}

/** After this a viewer is told to ask again, which also shows that the server is alive. */
const FRAME_DEADLINE_MS = 10_000;
const MOST_OPEN_REQUESTS = 64;
const MOST_FINDINGS_SHOWN = 20;
const HEADERS = {
  "cache-control": "no-store",
  "x-content-type-options": "nosniff",
  "x-frame-options": "DENY",
  "cross-origin-resource-policy": "same-origin",
  // The page's address holds the token.
  "referrer-policy": "same-origin",
};

function file(parts: readonly Uint8Array[], type: string): Blob {
  return new Blob([concatenate(parts) as Uint8Array<ArrayBuffer>], { type });
}

function frameRoute(preview: Preview): (url: URL) => Promise<Response> {
  const { view, notices } = preview;
  return async (url) => {
    const seen = Number(url.searchParams.get("after") ?? 0);
    const picture = await view.pictureAfter(seen, AbortSignal.timeout(FRAME_DEADLINE_MS));
    if (!picture) return new Response(null, { status: 204 });
    const { jpeg, ...facts } = picture;
    const findings = preview.tuning?.findings
      .toSorted((a, b) => a.severity.localeCompare(b.severity)).slice(0, MOST_FINDINGS_SHOWN);
    const tuning = preview.tuning &&
      { ...preview.tuning, findings, findingCount: preview.tuning.findings.length };
    const form = new FormData();
    form.set("state", toJson({ ...facts, controls: view.controls, tuning, notices }));
    form.set("picture", file([jpeg], "image/jpeg"), "live.jpg");
    return new Response(form);
  };
}

async function stillFiles(frame: CapturedFrame): Promise<FormData> {
  using pictures = await frame.develop();
  const [image] = pictures.images;
  const stem = `camtool-${new Date().toISOString().replace(/[-:]|\..*/g, "")}`;
  const form = new FormData();
  form.set(
    "jpeg",
    file(await new PictureFiles({}).encode(image, frame), "image/jpeg"),
    `${stem}.jpg`,
  );
  if (frame.analysis.raw) {
    form.set(
      "dng",
      file(await dngOf(frame, { preview: image }), "image/x-adobe-dng"),
      `${stem}.dng`,
    );
  }
  return form;
}

function statusOf(error: unknown): number {
  if (error instanceof HttpError) return error.status;
  if (!(error instanceof CamtoolError)) return 500;
  return error.kind === "usage" ? 400 : 503;
}

export function previewHandler(preview: Preview): (request: Request) => Promise<Response> {
  const { camera, view, guard } = preview;
  const page = previewPage(camera);
  const routes = new Map<string, (url: URL, request: Request) => Response | Promise<Response>>([
    [
      "GET /",
      () => new Response(page, { headers: { "content-type": "text/html; charset=utf-8" } }),
    ],
    ["GET /frame", frameRoute(preview)],
    ["POST /controls", async (_url, request) => {
      view.setControls(await readJsonBody(request));
      return new Response(null, { status: 204 });
    }],
    ["POST /still", async () => new Response(await view.shoot(stillFiles))],
  ]);
  let openCount = 0;
  return async (request) => {
    let response: Response;
    openCount++;
    try {
      const url = guard.check(request);
      const route = routes.get(`${request.method} ${url.pathname}`);
      if (!route) throw new HttpError(404, "There is no such page");
      if (openCount > MOST_OPEN_REQUESTS) {
        throw new HttpError(503, `Over ${MOST_OPEN_REQUESTS} viewers`);
      }
      response = await route(url, request);
    } catch (error) {
      response = new Response(`${reasonOf(error)}\n`, { status: statusOf(error) });
    }
    openCount--;
    for (const [name, value] of Object.entries(HEADERS)) response.headers.set(name, value);
    return response;
  };
}
