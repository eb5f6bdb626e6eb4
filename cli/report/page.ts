/** The shell of a report: one file, which the browser is told may load nothing else. */

import { createHash } from "node:crypto";
import { VERSION } from "../../common/version.ts";
import { type Content, Html, html } from "./html.ts";
import STYLE from "./style.css" with { type: "text" };

export interface Page {
  /** The kind of report, and what it is of. */
  kind: string;
  subject: string;
  body: Content;
  /** The project's own code and style. Never text from outside. */
  script?: string;
  style?: string;
  /** A page that a server sends, and whose script, a module, may talk to that server. */
  isLive?: boolean;
}

export function page({ kind, subject, body, script = "", style = "", isLive }: Page): string {
  const digest = createHash("sha256").update(script).digest("base64");
  const policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; " +
    `script-src 'sha256-${digest}'; base-uri 'none'; form-action 'none'` +
    (isLive ? "; connect-src 'self'" : "");
  const [styles, code] = [
    `<style>${STYLE}${style}</style>`,
    `<script${isLive ? ' type="module"' : ""}>${script}</script>`,
  ];
  return html`
    <!DOCTYPE html>
    <html lang="en-GB">
      <head>
        <meta charset="utf-8">
        <meta http-equiv="Content-Security-Policy" content="${policy}">
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <link rel="icon" href="data:,">
        <title>${kind}: ${subject}</title>
        ${new Html(styles)}
      </head>
      <body>
        <header><p class="quiet">camtool ${VERSION} · ${kind}</p><h1>${subject}</h1></header>
        <main>${body}</main>
        ${new Html(code)}
      </body>
    </html>
  `.text.trim();
}

export function section(title: string, ...content: Content[]): Html {
  return html`<section><h2>${title}</h2>${content}</section>`;
}

export function card(title: Content, ...content: Content[]): Html {
  return html`<div class="card">${title && html`<h3>${title}</h3>`}${content}</div>`;
}

/** As many side by side as fit. */
export function columns(...content: Content[]): Html {
  return html`<div class="columns">${content}</div>`;
}

/** Names and values. Those without a value are left out. */
export function facts(entries: readonly (readonly [string, Content])[]): Html {
  const rows = entries.filter(([, value]) => value !== undefined && value !== false)
    .map(([name, value]) =>
      html`
        <div>
          <dt>${name}</dt>
          <dd>${value}</dd>
        </div>
      `
    );
  return html`<dl class="facts">${rows}</dl>`;
}

/** A file's text, folded away. */
export function listing(title: string, text: string): Html {
  return html`
    <details>
      <summary>${title}</summary>
      <pre tabindex="0">${text}</pre>
    </details>
  `;
}
