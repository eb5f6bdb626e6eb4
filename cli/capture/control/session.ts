/**
 * Takes lines from the keyboard and from the socket's clients, and answers each.
 *
 * One client's lines are done in order, each once the one before has taken effect, so a `still`
 * shows the changes that came before it. Its answers come in that order too.
 */

import { toJson } from "../../../camera/metadata.ts";
import { reasonOf } from "../../../common/errors.ts";
import { FrameWatch } from "../../../jobs/control/frame_watch.ts";
import { suggestion } from "../../../tuning/load/keys.ts";
import { usageError } from "../../options/option.ts";
import type { KeysAndSignals } from "../../terminal/keys_and_signals.ts";
import type { Controlled, LineAnswer, LineContext } from "./context.ts";
import { linesOf, LONGEST_LINE } from "./line_reader.ts";
import { LINE_HANDLERS } from "./lines.ts";
import { changeOption, optionNamed } from "./option_lines.ts";

/** No more of a client's lines are read while so many of its answers have yet to be sent. */
const MOST_UNANSWERED = 64;
/** How long `x` waits for each of the lines before it, since a camera may be silent for ever. */
const STOP_PATIENCE_MS = 10_000;
/** How long the last answers may take to be sent, to a client that may not be reading. */
const PARTING_MS = 500;
const LONGEST_ECHO = 200;
const NOT_TEXT = /[\0\uFFFD]/;

export interface Client {
  bytes: AsyncIterable<Uint8Array>;
  send(json: string, error?: string): Promise<void>;
  /** At the keyboard, a bare Enter acts and `x…` stops, both without an answer. */
  isKeyboard?: boolean;
}

type Running = Omit<LineContext, "letNextBegin">;

/** False if the time ran out first. */
async function endsWithin(work: Promise<unknown>, timeMs: number): Promise<boolean> {
  const { promise: late, resolve } = Promise.withResolvers<boolean>();
  const timer = setTimeout(() => resolve(false), timeMs);
  return await Promise.race([work.then(() => true), late]).finally(() => clearTimeout(timer));
}

/** A line may also be written as on the command line or in a config file: `--ev=-1`. */
export function splitLine(line: string): [word: string, text: string] {
  const [, word, text] = /^(?:--)?([^\s=]*)(.*)$/s.exec(line.trim())!;
  const name = word.toLowerCase();
  // Free text may begin with an equals sign of its own.
  return [name, text.replace(name === "text" ? /^=/ : /^\s*=/, "").trim()];
}

export class ControlSession implements AsyncDisposable {
  readonly #running = Promise.withResolvers<Running>();
  readonly #working = new Set<Promise<unknown>>();
  readonly #sending = new Set<Promise<unknown>>();
  #watch?: FrameWatch;

  constructor(
    private readonly command: LineContext["command"],
    private readonly values: LineContext["values"],
    private readonly keys: KeysAndSignals,
  ) {
    this.#running.promise.catch(() => {});
  }

  /** Lines wait until this has been called and the cameras have given a frame. */
  attach(controlled: Controlled): void {
    const { command, values } = this;
    const watch = this.#watch = new FrameWatch(controlled.rig);
    watch.next({ take() {} }).then(
      () => this.#running.resolve({ ...controlled, command, values, watch }),
      this.#running.reject,
    );
  }

  /** Ends when the client has no more to say, and has had all its answers. */
  async serve(client: Client): Promise<void> {
    const unsent: Promise<void>[] = [];
    const unbegun = new Set<Promise<void>>();
    let turn = Promise.resolve();
    for await (const { text: line, isEnded } of linesOf(client.bytes)) {
      const isStop = client.isKeyboard ? /^\s*x/i.test(line) : /^\s*x\s*$/i.test(line);
      const isEnter = client.isKeyboard && this.#isEnter(line);
      const { promise: next, resolve: letNextBegin } = Promise.withResolvers<void>();
      let answer: Promise<LineAnswer> | undefined;
      if (isStop && isEnded) {
        for (const one of [...unbegun]) if (!await endsWithin(one, STOP_PATIENCE_MS)) break;
        if (client.isKeyboard) return this.keys.requestStop();
        answer = Promise.resolve({});
        this.keys.requestStop();
      } else if (isEnter) {
        if (isEnded) turn = turn.then(() => this.keys.trigger());
      } else {
        answer = turn.then(() => this.#run(line, isEnded, letNextBegin)).finally(letNextBegin);
        turn = next;
        track(unbegun, next);
      }
      if (answer) unsent.push(this.#answer(client, line, answer, unsent.at(-1)));
      if (unsent.length >= MOST_UNANSWERED) await unsent.shift();
    }
    await unsent.at(-1);
  }

  /** Fails the lines that wait for a frame, and lets those that are saving something finish. */
  async [Symbol.asyncDispose](): Promise<void> {
    this.#watch?.[Symbol.dispose]();
    this.#running.reject(usageError("The camera stopped before that could be done"));
    await Promise.all(this.#working);
    await endsWithin(Promise.all(this.#sending), PARTING_MS);
  }

  /** A stray key before Enter does not count. Scripts also ask `still` for a shot with any word. */
  #isEnter(line: string): boolean {
    const [word, text] = splitLine(line);
    if (NOT_TEXT.test(line)) return false;
    if (line.trim().length <= 1) return true;
    return this.command.name === "still" && !text && !Object.hasOwn(LINE_HANDLERS, word) &&
      !optionNamed(word, this.command);
  }

  async #run(line: string, isEnded: boolean, letNextBegin: () => void): Promise<LineAnswer> {
    if (line.length > LONGEST_LINE) throw usageError(`A line can have ${LONGEST_LINE} characters`);
    // `shutter 10000` that was cut short would be another, valid line.
    if (!isEnded) throw usageError("The line has no end, so it may be cut short. Add a newline");
    if (NOT_TEXT.test(line)) throw usageError("The line is not UTF-8 text");
    const [word, text] = splitLine(line);
    const name = optionNamed(word, this.command);
    const isWord = Object.hasOwn(LINE_HANDLERS, word);
    if (!isWord && !name) {
      const words = Object.keys(LINE_HANDLERS);
      const hint = suggestion(word, [...words, ...Object.keys(this.command.options)]) ||
        `. A line is an option's name and value, x, or begins with one of ${words.join(", ")}`;
      throw usageError(`"${word.slice(0, 60)}" is not known${hint}`);
    }
    const context = { ...await this.#running.promise, letNextBegin };
    // A series of stills may be between two streams.
    while (!context.rig.cameras.every(({ isConfigured }) => isConfigured)) {
      await context.watch.next({ take() {} });
    }
    return isWord ? LINE_HANDLERS[word](text, context) : changeOption(name!, text, context);
  }

  #answer(
    client: Client,
    given: string,
    answer: Promise<LineAnswer>,
    before: Promise<void> | undefined,
  ): Promise<void> {
    const line = given.trim().slice(0, LONGEST_ECHO);
    const made: Promise<LineAnswer & { error?: string }> = answer.then(
      (rest) => ({ ok: true, line, ...rest }),
      (error) => ({ ok: false, line, error: reasonOf(error) }),
    );
    const sent = Promise.all([made, before])
      .then(([whole]) => client.send(toJson(whole), whole.error))
      // A client that has left loses only its answers.
      .catch(() => {});
    track(this.#working, made);
    track(this.#sending, sent);
    return sent;
  }
}

function track<T>(unfinished: Set<Promise<T>>, work: Promise<T>): void {
  unfinished.add(work);
  work.then(() => unfinished.delete(work));
}
