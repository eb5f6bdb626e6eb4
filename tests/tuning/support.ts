import assert from "node:assert/strict";
import { Controller } from "../../algorithms/controller.ts";
import { openSoftwareIsp } from "../../isp/software/software_isp.ts";
import { documentOf } from "../../tuning/edit/document.ts";
import { acceptTuning } from "../../tuning/load/inspect.ts";
import { findNonFinite } from "../../tuning/lint/sweep.ts";
import { validateTuning } from "../../tuning/lint/validate.ts";
import { MODE } from "../algorithms/model.ts";
import { REFERENCE, ROOT } from "../support/needs.ts";

export const STOCK = `${REFERENCE}/tunings`;
export const FIXTURES = `${ROOT}/tests/fixtures/tunings`;
export const fixture = (name) => Deno.readTextFileSync(`${FIXTURES}/${name}`);

export function stockPaths(folders = ["pisp", "vc4", "yaml"]) {
  return folders.flatMap((folder) =>
    [...Deno.readDirSync(`${STOCK}/${folder}`)].map(({ name }) => `${STOCK}/${folder}/${name}`)
      .sort()
  );
}

export const listing = (...algorithms) =>
  JSON.stringify({ version: 2, target: "pisp", algorithms }, null, 1);

export const parseTuningDocument = async (text, name) => documentOf(await acceptTuning(text, name));

export const findingsOf = (text, options) =>
  validateTuning(text, "t", { sweeps: false, ...options });

/** Each expectation is `[severity, path, pattern]`, in the order of the text. */
export function assertFindings(findings, expected) {
  assert.deepEqual(
    findings.map(({ severity, path }) => [severity, path]),
    expected.map(([severity, path]) => [severity, path]),
    JSON.stringify(findings, null, 1),
  );
  expected.forEach(([, , pattern], index) => assert.match(findings[index].message, pattern));
}

export const blockNamed = (tuning, name) =>
  tuning.algorithms.find(({ definition }) => definition.name === name)?.parameters;

/** The real controller and ISP, before a scene of small grey tiles. */
export async function openRig(width, height) {
  const isp = await openSoftwareIsp({
    input: { width, height, order: "RGGB", bitDepth: 16, packing: "none", strideBytes: 2 * width },
    inputBufferCount: 1,
    outputs: [{
      width,
      height,
      format: "rgb24",
      yuvEncoding: "jpeg",
      crop: { x: 0, y: 0, width, height },
    }],
    outputBufferCount: 1,
    preset: "best",
    skip: new Set(),
    threads: 1,
    keepsHistory: true,
  });
  const [raw] = isp.inputBuffers;
  const samples = new Uint16Array(raw.view().buffer, raw.view().byteOffset, width * height);

  /** `lens` holds the gains that would undo its shading. */
  function expose(level, { grey, lens, black }) {
    for (let y = 0; y < height; y++) {
      for (let x = 0; x < width; x++) {
        const channel = "rggb"[2 * (y & 1) + (x & 1)];
        const shade = 0.2 + 0.2 * (((x >> 3) * 4 + (y >> 3) * 7) % 9);
        const cell = lens &&
          Math.floor(y * lens.rows / height) * lens.columns + Math.floor(x * lens.columns / width);
        const signal = level * shade * grey[channel] / (lens ? lens[channel][cell] : 1);
        samples[y * width + x] = Math.min(65535, black + signal * (1 - black / 65535));
      }
    }
  }

  return {
    /** Gives the last frame's result, with its total exposure and its picture's mean colour. */
    async run(tuning, frames, { controls, developsAll, levelPerUs = 1, ...scene } = {}) {
      const controller = new Controller(tuning, {
        compat: false,
        fastConvergence: true,
        onNotice() {},
      });
      if (controls) controller.queueRequest(controls);
      let { sensorRequest } = controller.configure({ ...MODE, hasLens: true });
      let last;
      for (let frame = 0; frame < frames; frame++) {
        const { id: requestId, exposureUs, analogueGain } = sensorRequest;
        expose(levelPerUs * exposureUs * analogueGain, {
          grey: { r: 0.6, g: 1, b: 0.55 },
          black: 4096,
          ...scene,
        });
        const request = controller.beginFrame({
          requestId,
          exposureUs,
          analogueGain,
          frameDurationUs: 33_000,
        });
        const statistics = await isp.gatherStatistics(raw, request);
        const result = controller.finishFrame(statistics);
        assert.equal(findNonFinite({ statistics, result }), undefined);
        last = { ...result, totalUs: exposureUs * analogueGain * result.ispParams.digitalGain };
        ({ sensorRequest } = result);
        if (!developsAll && frame < frames - 1) continue;
        const { images: [{ data }], release } = await isp.process(raw, result.ispParams);
        last.mean = [0, 0, 0];
        for (let at = 0; at < 3 * width * height; at++) {
          last.mean[at % 3] += data[at] / (width * height);
        }
        release();
      }
      return last;
    },
    [Symbol.dispose]: () => isp.close(),
  };
}
