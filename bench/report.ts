/** One measured figure. */
export interface Row {
  measure: string;
  /** The figure with its unit, and the peer's where there is one. */
  result: string;
  target?: string;
  /** Whether the target was met, where there is one. */
  met?: boolean;
}

/** The value below which `share` of the samples lie. */
export function quantile(samples: readonly number[], share: number): number {
  const sorted = samples.toSorted((a, b) => a - b);
  return sorted[Math.min(sorted.length - 1, Math.floor(share * sorted.length))];
}

export function median(samples: readonly number[]): number {
  return quantile(samples, 0.5);
}

export function markdownTable(rows: readonly Row[]): string {
  const verdict = (row: Row): string => row.met === undefined ? "" : row.met ? "met" : "MISSED";
  return [
    "| Measure | Result | Target | |",
    "|---|---|---|---|",
    ...rows.map((row) =>
      `| ${row.measure} | ${row.result} | ${row.target ?? ""} | ${verdict(row)} |`
    ),
  ].join("\n");
}
