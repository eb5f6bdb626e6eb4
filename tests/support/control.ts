// A client of `--control`.

/** Connects once the program listens. */
export async function connect(path) {
  const deadline = performance.now() + 60_000;
  let connection;
  while (!connection) {
    connection = await Deno.connect({ transport: "unix", path }).catch(async (error) => {
      if (performance.now() > deadline) throw error;
      await new Promise((resolve) => setTimeout(resolve, 20));
    });
  }
  const answers = (async function* () {
    let rest = "";
    for await (const text of connection.readable.pipeThrough(new TextDecoderStream())) {
      const lines = (rest + text).split("\n");
      rest = lines.pop();
      yield* lines.map((line) => JSON.parse(line));
    }
  })();
  const writer = connection.writable.getWriter();
  const client = {
    write: (text) => writer.write(new TextEncoder().encode(text)),
    read: async () => (await answers.next()).value,
    closeWrite: () => connection.closeWrite(),
    async ask(line) {
      await client.write(`${line}\n`);
      return client.read();
    },
    /** Lets so many frames go by. */
    async wait(count) {
      const { frame } = await client.ask("status");
      while ((await client.ask("status")).frame < frame + count);
    },
    [Symbol.dispose]() {
      try {
        connection.close();
      } catch {
        // The program has closed it.
      }
    },
  };
  return client;
}
