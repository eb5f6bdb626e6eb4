// One line's folder, its ports, and the processes that run for it.

import assert from "node:assert/strict";
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { REFERENCE, run, scratchFolder } from "../support/needs.ts";
import { STAGE_FILES } from "./stage_files.ts";

const PATIENCE_MS = 120_000;
/** A model's clock waits for its pictures, so on a busy machine a second may take this many. */
const SLOWEST_PACE = 15;
const LEAST_GROWTH_STEPS = 6;

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** In bytes for a file, and in files for a folder. */
function sizeOf(path) {
  if (!existsSync(path)) return 0;
  return statSync(path).isDirectory() ? readdirSync(path).length : statSync(path).size;
}

function freePort() {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

/** A shell command in a process group of its own. */
class Job {
  stderr = "";
  hasEnded = false;

  constructor(script, { cwd, env, stdout }) {
    const startMs = performance.now();
    // The shell must outlive a Ctrl-C, to pass on the status of the pipeline's first command.
    const args = ["bash", "-c", `trap : INT; ${script}\nexit \${PIPESTATUS[0]}`];
    const pipes = { stdin: "piped", stdout: "piped", stderr: "piped" };
    this.child = new Deno.Command("setsid", { args, cwd, env, ...pipes }).spawn();
    this.keys = this.child.stdin.getWriter();
    const reading = [
      this.child.stdout.pipeTo(stdout ? Deno.createSync(stdout).writable : new WritableStream()),
      this.child.stderr.pipeThrough(new TextDecoderStream())
        .pipeTo(new WritableStream({ write: (text) => void (this.stderr += text) })),
    ];
    this.ending = Promise.all([this.child.status, ...reading]).then(async ([{ code }]) => {
      await this.keys.close().catch(() => {});
      Object.assign(this, { code, hasEnded: true, seconds: (performance.now() - startMs) / 1000 });
    });
  }

  get lastWords() {
    return this.stderr.split("\n").filter((text) => !/^(#\d|Dropped)/.test(text)).slice(-4)
      .join(" / ");
  }

  async until(condition, what, patienceMs = PATIENCE_MS) {
    for (const endMs = performance.now() + patienceMs; !condition(); await sleep(20)) {
      assert.ok(!this.hasEnded, `status ${this.code} before ${what}: ${this.lastWords}`);
      assert.ok(performance.now() < endMs, `no ${what} in time: ${this.lastWords}`);
    }
  }

  /** Finds the process by its name, as scripts do, though only among this job's own. */
  async signal(name, signal) {
    const { stdout } = await run("pgrep", ["-s", `${this.child.pid}`, "-x", name]);
    assert.ok(stdout, `no process is called ${name}: ${this.lastWords}`);
    Deno.kill(parseInt(stdout), signal);
  }

  signalGroup(signal) {
    Deno.kill(-this.child.pid, signal);
  }

  type(text) {
    return this.keys.write(new TextEncoder().encode(text));
  }

  async ends(statuses = [0], patienceMs = PATIENCE_MS) {
    await this.until(() => this.hasEnded, "end", patienceMs);
    assert.ok(statuses.includes(this.code), `status ${this.code}: ${this.lastWords}`);
  }
}

/** Ctrl-C does not reach the jobs' process groups, so the runner must end these itself. */
export const openSessions = new Set();

export class Session {
  port = freePort();
  #scratch = scratchFolder();
  #jobs = [];

  /**
   * In `setup`, `names` is the folder that `camtool links` has filled, `models` is the module of
   * boards, and `liveSeconds` is how long a stream with no end is watched.
   */
  constructor(line, setup) {
    Object.assign(this, { line, setup, folder: this.#scratch.path("work") });
    openSessions.add(this);
    mkdirSync(this.folder);
    const { output = "" } = line;
    if (/^\w+\/[^/]/.test(output)) mkdirSync(this.path(dirname(output)));
    const stageFile = line.option("--post-process-file");
    if (stageFile) this.write(stageFile, JSON.stringify(STAGE_FILES[stageFile]));
    // As on a Pi, the stock tunings for its ISP are installed.
    const isp = line.model.includes("board=pi4") ? "vc4" : "pisp";
    mkdirSync(this.aside("rpi"));
    Deno.symlinkSync(`${REFERENCE}/tunings/${isp}`, this.aside(`rpi/${isp}`));
    this.env = {
      PATH: `${setup.names}:${Deno.env.get("PATH")}`,
      CAMTOOL_DEVICE_MODEL: `${setup.models}?${line.model}`,
      LIBCAMERA_IPA_CONFIG_PATH: this.#scratch.folder,
      LIBCAMERA_RPI_TUNING_FILE: "",
      XDG_CONFIG_HOME: this.aside("config"),
      NO_COLOR: "1",
    };
  }

  /** Standard output is kept as a file too. */
  path(name = this.line.output) {
    return /^(-|pipe:)$/.test(name) ? this.aside("stdout") : join(this.folder, name);
  }

  /** A file that the line cannot see. */
  aside(name) {
    return this.#scratch.path(name);
  }

  read(name) {
    return readFileSync(this.path(name));
  }

  write(name, text) {
    Deno.writeTextFileSync(this.path(name), text);
  }

  /** Starts one of the line's consumers. */
  spawn(script, stdout) {
    this.#jobs.push(new Job(script, { cwd: this.folder, env: this.env, stdout }));
    return this.#jobs.at(-1);
  }

  /** Only the placeholder and the port are changed. `consumer` reads its standard output. */
  start(consumer) {
    const command = this.line.command.replaceAll("TUNINGS", `'${REFERENCE}/tunings'`)
      .replace(/(?<=127\.0\.0\.1:)\d+/, this.port);
    return this.camera = this.spawn(
      consumer ? `${command} | ${consumer}` : command,
      this.path("-"),
    );
  }

  /** Runs a line that ends by itself. */
  async complete() {
    const speed = Number(new URLSearchParams(this.line.model).get("speed") ?? 1);
    await this.start().ends([0], 3 * PATIENCE_MS + SLOWEST_PACE * this.line.timeoutMs / speed);
    return this.camera;
  }

  /** Lets a line that has no end run for a while after its file or folder has begun to grow. */
  async stopAfterData(path) {
    const sizes = new Set();
    await this.camera.until(() => sizes.add(sizeOf(path)).size > LEAST_GROWTH_STEPS, "data");
    await sleep(1000 * this.setup.liveSeconds);
    await this.stop();
  }

  /** Of the five programs, only rpicam-vid handles SIGINT. */
  async stop() {
    await this.camera.signal(this.line.program, "SIGINT");
    await this.camera.ends([this.line.program.endsWith("vid") ? 0 : 130]);
  }

  /** A trial connection would use up a server's one client, so this asks the kernel. */
  untilListening(job) {
    const entry = `0100007F:${
      this.port.toString(16).toUpperCase().padStart(4, "0")
    } 00000000:0000 0A`;
    return job.until(() => readFileSync("/proc/net/tcp", "utf8").includes(entry), "listening");
  }

  /** The closing account of frames, which `-v 0` leaves out. */
  get counts() {
    const [, written, dropped] = /(\d+) frames?(?: written)?, (\d+) dropped/
      .exec(this.camera?.stderr) ?? [];
    return written && { written: Number(written), dropped: Number(dropped) };
  }

  async [Symbol.asyncDispose]() {
    if (!openSessions.delete(this)) return;
    for (const job of this.#jobs.filter(({ hasEnded }) => !hasEnded)) {
      try {
        job.signalGroup("SIGKILL");
      } catch {
        // It has just ended by itself.
      }
      await job.ending;
    }
    this.#scratch[Symbol.dispose]();
  }
}
