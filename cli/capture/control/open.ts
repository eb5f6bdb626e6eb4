/** Starts to take lines from the keyboard and the socket. */

import { reasonOf } from "../../../common/errors.ts";
import { noteUnused } from "../../options/option.ts";
import type { KeysAndSignals } from "../../terminal/keys_and_signals.ts";
import { notice, print, say, warn } from "../../terminal/messages.ts";
import type { Controlled, LineContext } from "./context.ts";
import type { Client } from "./session.ts";

export interface Control extends AsyncDisposable {
  attach(controlled: Controlled): void;
}

function keyboardOf(values: LineContext["values"]): Client {
  const isStdoutTaken = Object.values(values).some((value) =>
    typeof value === "string" && /^(-|pipe:1?|\/dev\/(stdout|fd\/1))$/.test(value)
  );
  return {
    bytes: Deno.stdin.readable,
    isKeyboard: true,
    async send(json, error): Promise<void> {
      // On a terminal, this keeps the answer apart from the status line.
      if (isStdoutTaken || (Deno.stdout.isTerminal() && Deno.stderr.isTerminal())) return say(json);
      if (error) warn(error);
      await print(json);
    },
  };
}

/** Undefined without `-k` or `--control`. Lines change `values` as they take effect. */
export async function openControl(
  command: LineContext["command"],
  values: LineContext["values"],
  keys: KeysAndSignals,
): Promise<Control | undefined> {
  if (!values.keypress && !values.control) {
    if (command.name !== "still") noteUnused(values, ["raw"], "stills need -k or --control");
    return undefined;
  }
  const { ControlSession } = await import("./session.ts");
  const session = new ControlSession(command, values, keys);
  const socket = values.control
    ? await (await import("./socket.ts")).openControlSocket(
      values.control,
      (client) => session.serve(client),
      (reason) => warn(`The control socket takes no more clients: ${reason}`),
    )
    : undefined;
  if (values.keypress) {
    session.serve(keyboardOf(values))
      .catch((error) => notice(`Cannot read keys: ${reasonOf(error)}`));
  }
  return {
    attach: (controlled) => session.attach(controlled),
    async [Symbol.asyncDispose](): Promise<void> {
      socket?.[Symbol.dispose]();
      await session[Symbol.asyncDispose]();
    },
  };
}
