import type { Option } from "../cli/options/option.ts";

export function markdownTable(heading: string[], rows: string[][]): string {
  const line = (cells: string[]): string =>
    `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |\n`;
  return [heading, heading.map(() => "---"), ...rows].map(line).join("");
}

export function spellingsOf(name: string, { short, alias }: Option): string {
  return [short && `-${short}`, `--${name}`, alias && `--${alias}`].filter(Boolean).join(", ");
}
