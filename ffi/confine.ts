/**
 * Has the kernel confine this process for good, underneath Deno's permissions: it dies with its
 * parent, can open no file or socket, write to none that is open, and take `memoryBytes` more.
 * The plug-in sandbox is sent this function as text, so it must use nothing outside itself.
 */
export function confineThisProcess(memoryBytes: number): void {
  const PR_SET_PDEATHSIG = 1;
  const SIGNAL = { kill: 9n, user1: 10, fileSize: 25 };
  const SIG_IGN = 1n;
  const RLIMIT = { fileSize: 1, data: 2, core: 4, openFiles: 7 };
  const library = Deno.dlopen("libc.so.6", {
    prctl: { parameters: ["i32", "u64"], result: "i32" },
    setsid: { parameters: [], result: "i32" },
    signal: { parameters: ["i32", "usize"], result: "usize" },
    setrlimit: { parameters: ["i32", "buffer"], result: "i32" },
    open: { parameters: ["buffer", "i32"], result: "i32" },
    read: { parameters: ["i32", "buffer", "usize"], result: "isize" },
    close: { parameters: ["i32"], result: "i32" },
  });
  const libc = library.symbols;
  const check = (succeeded: boolean, what: string): void => {
    if (!succeeded) throw new Error(`the sandbox cannot ${what}`);
  };
  const limit = (name: keyof typeof RLIMIT, most: number): void => {
    const softAndHard = new BigUint64Array(2).fill(BigInt(most));
    check(libc.setrlimit(RLIMIT[name], softAndHard) === 0, `set its ${name} limit`);
  };

  check(libc.prctl(PR_SET_PDEATHSIG, SIGNAL.kill) === 0, "tie its life to camtool's");
  // Ctrl-C is for camtool, which then ends its plug-ins in good order.
  libc.setsid();
  // Deno would answer SIGUSR1 by opening its debugger.
  libc.signal(SIGNAL.user1, SIG_IGN);
  libc.signal(SIGNAL.fileSize, SIG_IGN);

  // V8 reserves much that it never touches, so the limit starts from what is mapped now.
  const status = new Uint8Array(8192);
  const file = libc.open(new TextEncoder().encode("/proc/self/status\0"), 0);
  libc.read(file, status, BigInt(status.length));
  libc.close(file);
  const mappedKiB = Number(/VmData:\s*(\d+)/.exec(new TextDecoder().decode(status))?.[1]);
  check(mappedKiB > 0, "read /proc/self/status");
  limit("data", mappedKiB * 1024 + memoryBytes);
  limit("fileSize", 0);
  limit("core", 0);
  limit("openFiles", 0);
  library.close();
}
