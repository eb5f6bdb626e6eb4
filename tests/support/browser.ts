// Opens pages in headless Chromium. Tests that use it need "chromium".

import { existsSync } from "node:fs";
import { join } from "node:path";

const FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

export async function openBrowser() {
  const { chromium } = await import("playwright-core");
  const executablePath = Deno.env.get("PATH").split(":")
    .map((folder) => join(folder, "chromium")).find(existsSync);
  const browser = await chromium.launch({ executablePath, args: FLAGS, timeout: 120_000 });
  return {
    /**
     * `options` are Playwright's for a page, such as `viewport` and `colorScheme`. `problems`
     * collects errors and dialogs, and `requests` all that the page fetches besides itself.
     */
    async visit(url, options = {}) {
      const page = await browser.newPage(options);
      const problems = [];
      const requests = [];
      page.setDefaultTimeout(60_000);
      page.on("console", (entry) => entry.type() === "error" && problems.push(entry.text()));
      page.on("pageerror", (error) => problems.push(error.message));
      page.on("dialog", (dialog) => {
        problems.push(`dialog: ${dialog.message()}`);
        dialog.dismiss();
      });
      page.on("request", (request) => {
        const address = request.url();
        if (address !== url && !address.startsWith("data:")) requests.push(address);
      });
      await page.goto(url);
      return { page, problems, requests };
    },
    [Symbol.asyncDispose]: () => browser.close(),
  };
}
