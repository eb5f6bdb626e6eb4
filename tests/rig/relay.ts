// The host's end of guest/relay.c, which explains the mailbox. Calls block, as system calls do.
// Any number of threads and processes may each have a `Relay`; a lock makes them take turns.

import { join } from "node:path";
import { MEMORY_MAP, RAM_BYTES } from "./memory_map.ts";

/** These two follow guest/relay.c. The mailbox's header is a row of 64-bit numbers. */
const OPERATIONS = [
  ...["systemCall", "poll", "locateMapping", "listFolder", "readFile", "realPath"],
  ...["shell", "restart"],
];
const HEADER = { asked: 0, answered: 1, operation: 2, arguments: 3, result: 10, boardTimeNs: 11 };
const HEADER_BYTES = 8 * (HEADER.boardTimeNs + 1);

/** Where a call's data lies, for pointers that the guest is to follow. */
export const DATA_ADDRESS = MEMORY_MAP.MAILBOX_ADDRESS + HEADER_BYTES;

/** No call waits in real time, so only a hung driver comes near this. */
const CALL_DEADLINE_MS = 60_000;

const [O_RDONLY, O_WRONLY, O_RDWR, O_NONBLOCK, O_CLOEXEC] = [0, 1, 2, 0x800, 0x80000];
const [PROT_READ_WRITE, MAP_SHARED, POLLIN] = [3, 1, 1];

// Deno's own files can neither be mapped nor be read with a deadline.
const LIBC_SYMBOLS = {
  open: { parameters: ["buffer", "i32"], result: "i32" },
  close: { parameters: ["i32"], result: "i32" },
  read: { parameters: ["i32", "buffer", "usize"], result: "i32" },
  write: { parameters: ["i32", "buffer", "usize"], result: "i32" },
  poll: { parameters: ["buffer", "usize", "i32"], result: "i32" },
  mmap: { parameters: ["pointer", "usize", "i32", "i32", "i32", "i64"], result: "pointer" },
  munmap: { parameters: ["pointer", "usize"], result: "i32" },
};

export function cString(text) {
  return new TextEncoder().encode(`${text}\0`);
}

export class Relay {
  #resources = new DisposableStack();
  #libc;
  #lock;
  #toGuest;
  #fromGuest;
  #ram;
  #header;
  #data;

  /** `folder` is that of a booted machine. */
  constructor(folder) {
    const library = Deno.dlopen("libc.so.6", LIBC_SYMBOLS);
    this.#libc = this.#resources.adopt(library, () => library.close()).symbols;
    const lock = Deno.openSync(join(folder, "lock"), { create: true, write: true });
    this.#lock = this.#resources.use(lock);
    this.#toGuest = this.#open(join(folder, "port.in"), O_WRONLY);
    this.#fromGuest = this.#open(join(folder, "port.out"), O_RDONLY);
    const ramFd = this.#open(join(folder, "ram"), O_RDWR);
    this.#ram = this.#libc.mmap(null, RAM_BYTES, PROT_READ_WRITE, MAP_SHARED, ramFd, 0);
    this.#resources.defer(() => this.#libc.munmap(this.#ram, RAM_BYTES));
    this.#header = new BigInt64Array(
      this.guestRam(MEMORY_MAP.MAILBOX_ADDRESS, HEADER_BYTES).buffer,
    );
    this.#data = this.guestRam(DATA_ADDRESS, MEMORY_MAP.MAILBOX_BYTES - HEADER_BYTES);
  }

  get boardTimeNs() {
    return Atomics.load(this.#header, HEADER.boardTimeNs);
  }

  /** A live view, by physical address. */
  guestRam(address, lengthBytes) {
    return new Uint8Array(Deno.UnsafePointerView.getArrayBuffer(this.#ram, lengthBytes, address));
  }

  /** Gives the result, or minus an error's number. What the guest does to `data` comes back in it. */
  call(operation, numbers = [], data = new Uint8Array()) {
    return this.#exchange(operation, numbers, data, (result) => {
      data.set(this.#data.subarray(0, data.length));
      return result;
    });
  }

  /** For the operations that take a path and give text. Undefined on failure. */
  callForText(operation, path) {
    return this.#exchange(operation, [], cString(path), (length) => this.#text(length));
  }

  /** Runs a command in the guest's shell, which stops at the first failure. */
  shell(command) {
    return this.#exchange("shell", [], cString(`set -e; exec 2>&1; ${command}`), (length) => {
      const output = this.#text(length);
      if (output !== undefined && this.#header[HEADER.arguments] === 0n) return output;
      throw new Error(`In the guest, "${command}" failed:\n${output}`);
    });
  }

  [Symbol.dispose]() {
    this.#resources.dispose();
  }

  #open(path, access) {
    const fd = this.#libc.open(cString(path), access | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0) throw new Error(`The rig is not running: ${path} does not open`);
    return this.#resources.adopt(fd, this.#libc.close);
  }

  #text(length) {
    return length < 0 ? undefined : new TextDecoder().decode(this.#data.subarray(0, length));
  }

  #exchange(operation, numbers, data, readAnswer) {
    if (this.#resources.disposed) throw new Error("The rig has been stopped");
    this.#lock.lockSync(true);
    try {
      // A program that was killed may have left a call behind.
      this.#waitForAnswer("an earlier call");
      this.#header[HEADER.operation] = BigInt(OPERATIONS.indexOf(operation));
      this.#header.fill(0n, HEADER.arguments, HEADER.result);
      this.#header.set(numbers.map(BigInt), HEADER.arguments);
      this.#data.set(data);
      Atomics.add(this.#header, HEADER.asked, 1n);
      this.#waitForAnswer(`${operation}(${numbers.join(", ")})`);
      return readAnswer(Number(this.#header[HEADER.result]));
    } finally {
      this.#lock.unlockSync();
    }
  }

  #isAnswered() {
    return Atomics.load(this.#header, HEADER.answered) === this.#header[HEADER.asked];
  }

  #waitForAnswer(subject) {
    if (this.#isAnswered()) return;
    const bells = new Uint8Array(64);
    const deadlineMs = performance.now() + CALL_DEADLINE_MS;
    let isRunning = this.#libc.write(this.#toGuest, bells, 1) === 1;
    while (!this.#isAnswered()) {
      if (!isRunning) throw new Error(`The guest ended during ${subject}`);
      const leftMs = Math.ceil(deadlineMs - performance.now());
      if (leftMs <= 0) throw new Error(`The guest did not answer ${subject} in time`);
      this.#libc.poll(Int32Array.of(this.#fromGuest, POLLIN), 1, leftMs);
      isRunning = this.#libc.read(this.#fromGuest, bells, bells.length) !== 0;
    }
  }
}
