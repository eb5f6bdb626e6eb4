// Lets a benchmark leave the models' own processor time out.

const CLOCK = { PROCESS: 2, THREAD: 3 };

/** At each frame of a sensor, adds a JSON line of the totals so far to the file at `path`. */
export function logCosts(kernel, path) {
  const { symbols } = Deno.dlopen("libc.so.6", {
    clock_gettime: { parameters: ["i32", "buffer"], result: "i32" },
  });
  const time = new Uint32Array(new ArrayBuffer(16));
  const cpuMs = (clock) => (symbols.clock_gettime(clock, time), 1e3 * time[0] + time[2] / 1e6);
  let modelCpuMs = 0, sinceMs;
  kernel.work = (action) => {
    if (sinceMs !== undefined) return action();
    sinceMs = cpuMs(CLOCK.THREAD);
    try {
      return action();
    } finally {
      modelCpuMs += cpuMs(CLOCK.THREAD) - sinceMs;
      sinceMs = undefined;
    }
  };
  kernel.onFrame = (frame) => {
    const line = {
      frame,
      processCpuMs: cpuMs(CLOCK.PROCESS),
      modelCpuMs: modelCpuMs + (sinceMs === undefined ? 0 : cpuMs(CLOCK.THREAD) - sinceMs),
      ...kernel.counts,
    };
    Deno.writeTextFileSync(path, `${JSON.stringify(line)}\n`, { append: true });
  };
}
