/** The ways to estimate the light from one frame's statistics. */

import type { Statistics } from "../../isp/statistics.ts";
import { defineAlgorithm, type Environment, hasMode } from "../algorithm.ts";
import { LEARNED_AWB_REVISION } from "../revision.ts";
import { Awb, AWB_CONTROLS, STAND_IN_TEMPERATURE_K } from "./awb.ts";
import { likeliestBalance } from "./bayes.ts";
import type { Estimator } from "./estimator.ts";
import { brightGreyGains, greyWorldGains } from "./grey_world.ts";
import { isTypicalCurve } from "./learned/plane.ts";
import { LearnedSearch } from "./learned/search.ts";
import { trainedWeights } from "./learned/weights.ts";
import { Locus } from "./locus.ts";
import { type AwbParameters, awbSchema, cellAwbSchema } from "./schema.ts";
import { type UsableZones, usableZones, type ZoneCorrections, zonesFromCells } from "./zones.ts";

function greyWorld(
  zonesOf: (statistics: Statistics) => UsableZones | undefined,
  leastZones: number,
  { onNotice }: Environment,
  gainsOf: typeof greyWorldGains = greyWorldGains,
): Estimator {
  return {
    chooseMode(name) {
      if (name === "auto") return;
      onNotice(`AwbMode ${JSON.stringify(name)} is ignored: grey world has no temperature ranges`);
    },
    chooseMethod(name) {
      onNotice(`AwbMethod "${name}" is ignored: this tuning's white balance is grey world`);
    },
    zonesOf,
    estimate(zones) {
      this.lastSearch = zones &&
        { zones, leastZones, trustsBrightGreys: gainsOf === brightGreyGains };
      if (!zones || zones.count <= leastZones) return undefined;
      return { gains: gainsOf(zones), temperatureK: STAND_IN_TEMPERATURE_K };
    },
  };
}

function zoneEstimator(parameters: AwbParameters, environment: Environment): Estimator {
  const { bayes, ct_curve, priors, modes, min_regions, bias_ct } = parameters;
  const zonesOf = ({ zones }: Statistics, bias?: ZoneCorrections["bias"]): UsableZones => {
    const shading = environment.target === "pisp" ? environment.shared.shading : undefined;
    return usableZones(zones, parameters, { shading, bias });
  };
  if (!bayes || !ct_curve || !priors || !modes) {
    const gainsOf = parameters.bright_greys ? brightGreyGains : greyWorldGains;
    return greyWorld(zonesOf, min_regions, environment, gainsOf);
  }

  const locus = new Locus(ct_curve);
  const bias = { r: locus.red(bias_ct), b: locus.blue(bias_ct) };
  const canLearn = isTypicalCurve(locus);
  const isBayesByDefault = environment.compat || environment.revision < LEARNED_AWB_REVISION;
  const defaultMethod = parameters.method ?? (isBayesByDefault ? "bayes" : "learned");
  let method = defaultMethod;
  let range = Object.values(modes)[0];
  let learned: LearnedSearch | undefined;
  const isLearned = (): boolean => method === "learned" && canLearn;
  return {
    locus,
    modes,
    defaultMethod: canLearn ? defaultMethod : undefined,
    chooseMode(name) {
      if (hasMode(modes, "AwbMode", name, environment.onNotice)) range = modes[name];
    },
    chooseMethod: (name) => void (method = name),
    isLearned,
    greyAt: (temperatureK) => ({
      r: locus.red(temperatureK) / parameters.sensitivity_r,
      b: locus.blue(temperatureK) / parameters.sensitivity_b,
    }),
    zonesOf: (statistics) => zonesOf(statistics, bias),
    estimate(zones, lux, isLuxMeasured = true) {
      if (!zones) return undefined;
      if (method === "learned" && !canLearn) {
        environment.onNotice("White balance is Bayesian: ct_curve is unlike any ordinary sensor's");
      }
      const isShaded = environment.shared.shading !== undefined;
      const search = isLearned()
        ? learned ??= new LearnedSearch(locus, parameters, trainedWeights(), isShaded)
        : undefined;
      const model = { locus, parameters, range, lux };
      const measuredLux = isLuxMeasured ? lux : undefined;
      this.lastSearch = {
        zones,
        leastZones: min_regions,
        model,
        learned: search && { search, lux: measuredLux },
      };
      if (zones.count <= min_regions) return undefined;
      return search?.balanceOf(zones, range, measuredLux) ?? likeliestBalance(zones, model, lux);
    },
  };
}

export const awbAlgorithm = defineAlgorithm({
  name: "rpi.awb",
  reads: ["lux"],
  writes: ["awb"],
  controls: AWB_CONTROLS,
  schema: () => awbSchema,
  create: (parameters, environment) =>
    new Awb(parameters, zoneEstimator(parameters, environment), environment),
});

export const cellAwbAlgorithm = defineAlgorithm({
  name: "ipu3.awb",
  writes: ["awb"],
  controls: AWB_CONTROLS,
  schema: () => cellAwbSchema,
  create(parameters, environment) {
    environment.shared.wantCells = true;
    const zonesOf = ({ cells }: Statistics): UsableZones | undefined => {
      if (!cells) environment.onNotice("ipu3.awb cannot run: these statistics have no cells");
      return cells && zonesFromCells(cells, parameters);
    };
    const estimator = greyWorld(zonesOf, parameters.min_regions, environment);
    return new Awb(parameters, estimator, environment);
  },
});
