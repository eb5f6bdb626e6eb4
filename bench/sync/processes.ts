/** A server and three clients as real processes over real multicast, on a network with faults. */

import { join } from "node:path";
import { Random } from "../../sources/sim/random.ts";
import { sleep } from "../../common/sleep.ts";
import { bridgedHosts, type Host } from "./network.ts";

const MAIN = join(import.meta.dirname!, "../../cli/main.ts");
/** The server first. The outer two are 100 ppm apart, and the server is at one end. */
const CRYSTALS_PPM = [50, -50, 20, -15];
const LOSS = 0.3;
const PARTITION = { afterMs: 2000, forMs: 5000 };
const DEADLINE_MS = 120_000;

export interface RecordedFrame {
  metadata: Record<string, number>;
  /** When it really began, by the simulator's list. */
  trueUs: number;
}

export interface CameraRun {
  code: number;
  stderr: string;
  frames: RecordedFrame[];
  outputBytes: number;
  lostPackets: number;
}

function readLines(path: string): Record<string, number>[] {
  return Deno.readTextFileSync(path).trim().split("\n").map((line) => JSON.parse(line));
}

async function runCamera(
  host: Host,
  folder: string,
  args: string[],
  onReady: () => void,
): Promise<CameraRun> {
  Deno.mkdirSync(folder);
  const [program, ...rest] = [...host.prefix, Deno.execPath(), "run", "-A", MAIN, ...args];
  const child = new Deno.Command(program, {
    args: [...rest, "-o", "out.yuv", "--metadata", "frames.jsonl", "--metadata-format", "jsonl"],
    cwd: folder,
    env: { LIBCAMERA_RPI_TUNING_FILE: "", XDG_CONFIG_HOME: folder, NO_COLOR: "1" },
    stdin: "null",
    stderr: "piped",
    signal: AbortSignal.timeout(DEADLINE_MS),
  }).spawn();
  let stderr = "";
  for await (const text of child.stderr.pipeThrough(new TextDecoderStream())) {
    stderr += text;
    if (stderr.includes("Sync is ready")) onReady();
  }
  onReady();
  const { code } = await child.status;
  const run = { code, stderr, frames: [], outputBytes: 0, lostPackets: await host.lostPackets() };
  if (code !== 0 || !stderr.includes("Sync is ready")) return run;
  const truth = readLines(join(folder, "truth.jsonl"));
  const frames = readLines(join(folder, "frames.jsonl"))
    .map((metadata) => ({ metadata, trueUs: truth[metadata.Sequence].startNs / 1000 }));
  return { ...run, frames, outputBytes: Deno.statSync(join(folder, "out.yuv")).size };
}

/** 30% of packets are lost throughout, and all of them for 5 s of the recording. Server first. */
export async function runProcesses(seconds: number, more: string[] = []): Promise<CameraRun[]> {
  await using owned = new AsyncDisposableStack();
  const folder = owned.adopt(
    Deno.makeTempDirSync({ prefix: "camtool-sync-" }),
    (path) => Deno.removeSync(path, { recursive: true }),
  );
  const hosts = await bridgedHosts(CRYSTALS_PPM.length, owned);
  const setLoss = (share: number): Promise<unknown> =>
    Promise.all(hosts.map((host) => host.setLoss(share)));
  await setLoss(LOSS);
  const ready = Promise.withResolvers<void>();
  const runs = hosts.map((host, index) => {
    const phase = new Random(index).below(33_333);
    const sensor = `width=64,height=48,jitter=10,seed=${index},ppm=${CRYSTALS_PPM[index]}`;
    const role = index
      ? `--client --sync-name camera${index} --min-adjustment 0`
      : `--server --sync-clients ${hosts.length - 1} --ready-frame 150`;
    const line = `sync ${role} --camera sim:${sensor},phase=${phase},truth=truth.jsonl ` +
      `--width 64 --height 48 --preset fast --threads 1 --buffer-count 64 -t ${seconds}s` +
      (index % 2 ? "" : " --sync-interface eth0");
    const onReady = index ? (): void => {} : ready.resolve;
    return runCamera(host, join(folder, `${index}`), [...line.split(" "), ...more], onReady);
  });
  const partition = async (): Promise<void> => {
    await ready.promise;
    await sleep(PARTITION.afterMs);
    await setLoss(1);
    await sleep(PARTITION.forMs);
    await setLoss(LOSS);
  };
  return (await Promise.all([Promise.all(runs), partition()]))[0];
}

/** How far each client frame truly was from the server's frame of the same number. */
export function trueErrorsUs([server, ...clients]: readonly CameraRun[]): number[] {
  const serverUs = new Map(server.frames.map((frame) => [frame.metadata.SyncFrame, frame.trueUs]));
  return clients.flatMap(({ frames }) => frames)
    .filter(({ metadata }) => serverUs.has(metadata.SyncFrame))
    .map(({ metadata, trueUs }) => Math.abs(trueUs - serverUs.get(metadata.SyncFrame)!));
}
