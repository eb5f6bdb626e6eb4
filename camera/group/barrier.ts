/** A point that the cameras of one instant all reach before any goes on. */
export class Barrier<Question, Answer> {
  readonly #questions: (Question | undefined)[];
  readonly #awaited: Set<number>;
  readonly #everyoneCame = Promise.withResolvers<void>();
  readonly #answers: Promise<readonly Answer[]>;

  /** `decide` runs once, with a gap for each camera that is absent or has left. */
  constructor(
    isPresent: readonly boolean[],
    decide: (questions: (Question | undefined)[]) => readonly Answer[] | Promise<readonly Answer[]>,
  ) {
    this.#questions = isPresent.map(() => undefined);
    this.#awaited = new Set(isPresent.flatMap((is, camera) => is ? [camera] : []));
    this.#answers = this.#everyoneCame.promise
      .then(() => this.#questions.some(Boolean) ? decide(this.#questions) : []);
  }

  async ask(camera: number, question: Question): Promise<Answer> {
    this.#questions[camera] = question;
    this.leave(camera);
    return (await this.#answers)[camera];
  }

  /** Keeps the others from waiting for a camera that will not come. */
  leave(camera: number): void {
    this.#awaited.delete(camera);
    if (this.#awaited.size === 0) this.#everyoneCame.resolve();
  }
}
