/** Markup that is built so that text from files and users stays text. */

import { Buffer } from "node:buffer";

/** Markup that is safe to put in a page. Only `html` should make one from outside text. */
export class Html {
  constructor(readonly text: string) {}
}

export type Content = Html | string | number | false | undefined | readonly Content[];

function render(content: Content): string {
  if (content instanceof Html) return content.text;
  if (Array.isArray(content)) return content.map(render).join("");
  if (content === false || content === undefined) return "";
  // A browser would drop or replace control characters, and bidirectional ones reorder a line.
  return String(content)
    .replace(/[^\P{Cc}\t\n\r]|[\u202a-\u202e\u2066-\u2069]/gu, "\ufffd")
    .replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

/** A template tag that escapes each value. A value in an attribute needs quotes around it. */
export function html(parts: TemplateStringsArray, ...values: Content[]): Html {
  const pieces = parts.map((part, at) => part.replace(/\s*\n\s*/g, " ") + render(values[at]));
  return new Html(pieces.join(""));
}

export function dataUrl(mediaType: string, parts: readonly Uint8Array[]): string {
  return `data:${mediaType};base64,${Buffer.concat(parts).toString("base64")}`;
}

/** A number with about `digits` significant figures, and never in exponent form if large. */
export function figure(value: number, digits = 3): string {
  return `${
    Math.abs(value) >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits))
  }`;
}
