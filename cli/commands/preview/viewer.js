// Fetches one picture after another and shows it.

import { listenToControls, showControls } from "./controls.js";
import { drawHistogram, drawPicture, drawWhite } from "./drawing.js";

const RETRY_MS = 1000;
const element = (id) => document.getElementById(id);
const isChecked = (name) => document.querySelector(`[name=${name}]`).checked;
const STATE_WORDS = JSON.parse(element("metadata").dataset.words);

function withText(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function showProblem(message) {
  Object.assign(element("status"), { textContent: message, hidden: !message });
}

async function ask(path, options = {}, deadlineMs = 15_000) {
  const url = new URL(path, location.href);
  const token = new URLSearchParams(location.search).get("token");
  if (token) url.searchParams.set("token", token);
  const response = await fetch(url, { ...options, signal: AbortSignal.timeout(deadlineMs) });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

function metadataText(key, value) {
  const text = (entry) => typeof entry === "number" && entry % 1 ? entry.toFixed(3) : `${entry}`;
  if (key === "FrameWallClock") return new Date(value / 1e6).toLocaleTimeString();
  if (key in STATE_WORDS) return `${value} (${STATE_WORDS[key][value]})`;
  if (key === "ColourCorrectionMatrix") {
    const cells = value.map((entry) => entry.toFixed(2).padStart(5));
    return [0, 3, 6].map((start) => cells.slice(start, start + 3).join(" ")).join("\n");
  }
  if (Array.isArray(value)) return value.map(text).join(" ");
  return value instanceof Object ? JSON.stringify(value) : text(value);
}

function showMetadata(metadata) {
  const rows = Object.entries(metadata).map(([key, value]) => {
    const row = withText("div", "", key === "ColourCorrectionMatrix" ? "matrix" : "");
    row.append(withText("dt", key), withText("dd", metadataText(key, value)));
    return row;
  });
  element("metadata").replaceChildren(...rows);
}

let shownWords;

/** Only when they change, or a screen reader would repeat them and a selection would be lost. */
function showWords({ tuning, notices }) {
  const words = JSON.stringify([tuning?.revision, notices]);
  if (words === shownWords) return;
  shownWords = words;
  const { isInUse = true, findings = [], findingCount = 0, revision } = tuning ?? {};
  element("tuning").className = isInUse ? "" : "error";
  element("tuning").textContent = !tuning
    ? "Start with --tuning-file to see your edits here as you save them."
    : isInUse
    ? `In use (revision ${revision}). Save the file to apply an edit.`
    : "This edit has errors, so the camera keeps the last good tuning.";
  const items = findings.map(({ line, column, severity, message }) =>
    withText("li", `${line}:${column} ${severity}: ${message}`, severity === "error" ? "error" : "")
  );
  if (findingCount > items.length) {
    items.push(withText("li", `and ${findingCount - items.length} more`));
  }
  element("findings").replaceChildren(...items);
  element("notices").replaceChildren(...notices.map((notice) => withText("li", notice)));
}

async function showFrame(form) {
  const state = JSON.parse(form.get("state"));
  const bitmap = await createImageBitmap(form.get("picture"));
  const { readings } = state;
  drawPicture(element("picture"), bitmap, {
    metering: isChecked("showMetering") && readings?.meteringWeights || [],
    focus: isChecked("showFocus") && readings?.focus || [],
  });
  bitmap.close();
  if (readings) {
    drawHistogram(element("histogram"), readings);
    drawWhite(element("white"), readings);
  }
  showMetadata(state.metadata);
  showControls(state);
  showWords(state);
  return state.number;
}

async function watch() {
  const shownAtMs = [];
  let isLost = false;
  for (let seen = 0;;) {
    // A hidden page gets no animation frames, so it stops asking and the camera rests.
    await new Promise(requestAnimationFrame);
    try {
      const response = await ask(`frame?after=${seen}`);
      if (isLost) showProblem("");
      isLost = false;
      if (response.status === 204) continue;
      seen = await showFrame(await response.formData());
      if (shownAtMs.push(performance.now()) > 30) shownAtMs.shift();
      const rate = 1000 * (shownAtMs.length - 1) / (shownAtMs.at(-1) - shownAtMs[0]);
      element("rate").textContent = rate ? `${rate.toFixed(0)} pictures a second` : "";
    } catch (error) {
      isLost = true;
      shownAtMs.length = 0;
      element("rate").textContent = "";
      showProblem(`No picture from the camera; trying again. ${error.message}`);
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
}

async function shoot() {
  const button = element("shoot");
  if (button.ariaDisabled === "true") return;
  button.ariaDisabled = "true";
  try {
    const form = await (await ask("still", { method: "POST" }, 300_000)).formData();
    for (const { href } of element("downloads").children) URL.revokeObjectURL(href);
    // The links stay, for browsers that allow only one download for each click.
    const links = [...form].map(([kind, file]) =>
      Object.assign(withText("a", kind.toUpperCase()), {
        href: URL.createObjectURL(file),
        download: file.name,
      })
    );
    element("downloads").replaceChildren(...links);
    for (const link of links) link.click();
    showProblem("");
  } catch (error) {
    showProblem(`No picture was taken. ${error.message}`);
  }
  button.ariaDisabled = "false";
}

element("shoot").addEventListener("click", shoot);
listenToControls((controls) =>
  ask("controls", { method: "POST", body: JSON.stringify(controls) })
    .then(() => showProblem(""), (error) => showProblem(error.message))
);
watch();
