// What every boot of Debian's kernel has in common.

/** Work at boot that nothing here needs, and that takes seconds under emulation. */
const SKIPPED_INITCALLS = [
  "tracer_init_tracefs",
  "trace_eval_init",
  "ftrace_check_for_weak_functions",
  "init_kprobe_trace",
];

/** A panic ends QEMU at once. */
const KERNEL_OPTIONS = "console=ttyS0 panic=-1 quiet mitigations=off nokaslr init_on_alloc=0 " +
  `cryptomgr.notests initcall_blacklist=${SKIPPED_INITCALLS}`;

/** A path as the value of one of QEMU's options. */
export function escapeCommas(path) {
  return path.replaceAll(",", ",,");
}

/** The program and arguments for a machine with no network, whose console is stdout. */
export function qemuCommand({ kernel, initramfs, kernelOptions, qemuOptions }) {
  return ["setpriv", [
    // QEMU dies with the test, however that ends.
    ...["--pdeathsig", "KILL", "qemu-system-x86_64"],
    ...["-nodefaults", "-display", "none", "-serial", "stdio", "-no-reboot"],
    ...["-kernel", kernel.image, "-initrd", initramfs],
    ...["-append", `${KERNEL_OPTIONS} ${kernelOptions}`, ...qemuOptions],
  ]];
}
