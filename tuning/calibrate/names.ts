/** What a shot's file name says about it. */

export type ShotKind = "dark" | "flat" | "chart" | "dots";

export interface ShotName {
  kind: ShotKind;
  temperatureK?: number;
  lux?: number;
  /** The same for all frames of a burst. */
  burst: string;
}

const TEMPERATURE = /(?<!\d)(\d{3,6})k(?:elvin)?(?![a-z])/;
const LUX = /(?<!\d)(\d+(?:\.\d+)?)l(?:ux|x)?(?![a-z])/;

function kindOf(stem: string, namesLight: boolean): ShotKind {
  if (stem.includes("alsc")) return "flat";
  // `cactus_5000k_800l` and `darkroom_5000k_800l` are charts.
  if (namesLight) return /(?<![a-z])cac(?![a-z])/.test(stem) ? "dots" : "chart";
  return stem.includes("cac") ? "dots" : stem.includes("dark") ? "dark" : "chart";
}

export function readName(fileName: string): ShotName {
  const stem = fileName.toLowerCase().replace(/\.[a-z][a-z\d]*$/, "");
  const [temperatureK, lux] = [TEMPERATURE, LUX].map((pattern) =>
    Number(pattern.exec(stem)?.[1]) || undefined
  );
  const kind = kindOf(stem, Boolean(temperatureK && lux));
  return { kind, temperatureK, lux, burst: stem.replace(/_\d+$/, "") };
}
