/** A PulseAudio server of our own, on a private socket, and a way to play into it. */

import { existsSync } from "node:fs";
import { join } from "node:path";
import { sleep } from "../../common/sleep.ts";

export const RATE_HZ = 48_000;
/** Each is started detached, so that Linux schedules it apart and it plays on time under load. */
const TIED = ["--pdeathsig", "KILL"];

export interface PulseServer extends AsyncDisposable {
  /** Leads a program to this server and to no other. */
  env: Record<string, string>;
  start(): Promise<void>;
  stop(): Promise<void>;
  signal(name: Deno.Signal): void;
}

/** 1 kHz, at half of full scale. */
export function tone(count: number): Int16Array {
  const valueAt = (at: number): number => 16000 * Math.sin(2000 * Math.PI * at / RATE_HZ);
  return Int16Array.from({ length: count }, (_, at) => valueAt(at));
}

export async function until(isSo: () => boolean, what: string): Promise<void> {
  for (const endMs = Date.now() + 60_000; !isSo(); await sleep(10)) {
    if (Date.now() > endMs) throw new Error(`Waited in vain for ${what}`);
  }
}

/** Its default source hears what is played into its null sink. ALSA's `room` leads to it too. */
export async function pulseServer(folder: string): Promise<PulseServer> {
  const socket = join(folder, "pulse.socket");
  const server = `unix:${socket}`;
  const alsa = join(folder, "alsa.conf");
  Deno.writeTextFileSync(alsa, `pcm.room { type pulse server "${server}" }\n`);
  const noBus = `unix:path=${join(folder, "no-bus")}`;
  const env = {
    ...{ XDG_RUNTIME_DIR: folder, PULSE_SERVER: server, ALSA_CONFIG_PATH: alsa },
    ...{ DBUS_SESSION_BUS_ADDRESS: noBus, DBUS_SYSTEM_BUS_ADDRESS: noBus },
    PULSE_COOKIE: join(folder, "cookie"),
  };
  const args = [
    ...["-n", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm", "--realtime=no"],
    ...["--high-priority=no", "-L", `module-null-sink rate=${RATE_HZ} norewinds=1`],
    ...["-L", `module-native-protocol-unix auth-anonymous=1 socket=${socket}`],
  ];
  let child: Deno.ChildProcess | undefined;
  const start = async (): Promise<void> => {
    const options = {
      env: { ...env, HOME: folder },
      stdout: "null",
      stderr: "null",
      detached: true,
    } as const;
    child = new Deno.Command("setpriv", { args: [...TIED, "pulseaudio", ...args], ...options })
      .spawn();
    await until(() => existsSync(socket), "PulseAudio");
  };
  const stop = async (): Promise<void> => {
    child?.kill("SIGKILL");
    await child?.status;
    child = undefined;
    if (existsSync(socket)) Deno.removeSync(socket);
  };
  await start();
  return { env, start, stop, signal: (name) => child!.kill(name), [Symbol.asyncDispose]: stop };
}

/** Plays what it is given at once, and is silent in between. */
export function speaker(
  { env }: PulseServer,
  latencyMs: number,
): AsyncDisposable & { play(samples: Int16Array): void } {
  const child = new Deno.Command("setpriv", {
    args: [
      ...TIED,
      "pacat",
      "--raw",
      "--channels=1",
      `--rate=${RATE_HZ}`,
      `--latency-msec=${latencyMs}`,
    ],
    ...{ env, stdin: "piped", stdout: "null", stderr: "null", detached: true } as const,
  }).spawn();
  const input = child.stdin.getWriter();
  return {
    play: (samples) => void input.write(new Uint8Array(samples.buffer)).catch(() => {}),
    async [Symbol.asyncDispose](): Promise<void> {
      try {
        child.kill("SIGKILL");
      } catch {
        // Its server has gone.
      }
      await child.status;
      await input.abort().catch(() => {});
    },
  };
}
