/** White balance on real scenes: its error beside the Bayesian search's, and its time. */

import { likeliestBalance } from "../algorithms/awb/bayes.ts";
import { trainedWeights } from "../algorithms/awb/learned/weights.ts";
import { luxOf } from "../algorithms/results.ts";
import { readScenes, type Scene, type SceneCamera, zonesIn } from "../tools/train_awb/scenes.ts";
import {
  describeErrors,
  errorsOn,
  type Estimate,
  learnedEstimate,
  summarise,
} from "../tools/train_awb/score.ts";
import { errorsWhenLeftOut } from "../tools/train_awb/train.ts";
import { referencePath } from "./isp/inputs.ts";
import { median, quantile, type Row } from "./report.ts";
import { threadCpuUs } from "./thread_clock.ts";

const learned = learnedEstimate(trainedWeights());

function bayesian({ locus, parameters }: SceneCamera): Estimate {
  const model = { locus, parameters, range: parameters.modes!.auto };
  return (zones, lux) => likeliestBalance(zones, model, luxOf({ lux }));
}

function errorRow(name: string, scenes: Scene[], errors: number[], most: [number, number]): Row {
  const { mean, worstQuarter } = summarise(errors);
  return {
    measure: `Mean / worst quarter, ${name}, ${scenes.length} scenes`,
    result: `${describeErrors(errors)} (Bayesian ${describeErrors(errorsOn(scenes, bayesian))})`,
    target: `${most[0]}° / ${most[1]}°`,
    met: mean <= most[0] && worstQuarter <= most[1],
  };
}

function timeRow(scenes: Scene[]): Row {
  const [ours, theirs] = [learned, bayesian].map((estimateFor) =>
    [...Map.groupBy(scenes, ({ camera }) => camera)].flatMap(([camera, own]) => {
      const estimate = estimateFor(camera);
      return own.map(({ picture, lux }) => {
        const zones = zonesIn(picture, camera.parameters.min_G);
        const startUs = threadCpuUs();
        estimate(zones, lux);
        return (threadCpuUs() - startUs) / 1000;
      });
    })
  );
  const describe = (times: number[]): string =>
    `${median(times).toFixed(2)} / ${quantile(times, 0.99).toFixed(2)} ms`;
  return {
    measure: "One estimate from 32x32 zones, median / 99th percentile",
    result: `${describe(ours)} (Bayesian ${describe(theirs)})`,
    target: "0.5 ms",
    met: quantile(ours, 0.99) < 0.5,
  };
}

export function run(): Promise<Row[]> {
  const [pi, others] = ["pi_", "tau_"].map((prefix) => readScenes(referencePath(""), prefix));
  const [leftOut] = errorsWhenLeftOut(pi, "batch").values();
  return Promise.resolve([
    errorRow("Pi batches left out of training", pi, leftOut, [1.7, 3.8]),
    ...[...Map.groupBy(others, ({ camera }) => camera.name)]
      .map(([name, scenes]) => errorRow(name, scenes, errorsOn(scenes, learned), [2.7, 6.2])),
    timeRow([...pi, ...others]),
  ]);
}
