/** Decides which requests the preview answers. */

import { timingSafeEqual } from "node:crypto";
import { isIP } from "node:net";
import { withDeadline } from "../../../common/deadline.ts";
import { utf8 } from "../../../formats/bytes.ts";

export class HttpError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

const MAX_URL_CHARACTERS = 512;
const MAX_BODY_BYTES = 8192;
const BODY_DEADLINE_MS = 5000;

function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d+){3}|::1)$/.test(host);
}

/** The addresses of this machine that other machines can use. */
export function ownAddresses(): string[] {
  return Deno.networkInterfaces().map(({ address }) => address).filter((host) => !isLoopback(host));
}

export class Guard {
  /** Needed on any address but loopback. */
  readonly token?: string;
  readonly #names: string[] = [];

  /** `host` is the address or name that the server listens on. */
  constructor(host: string) {
    if (isLoopback(host)) return;
    const own = Deno.hostname().toLowerCase();
    this.token = crypto.randomUUID().replaceAll("-", "");
    this.#names = [host.toLowerCase(), own, `${own}.local`, `${own}.lan`];
  }

  /** Throws a `HttpError` unless the request comes from the preview's own page or its owner. */
  check(request: Request): URL {
    const { headers } = request;
    if (request.url.length > MAX_URL_CHARACTERS) {
      throw new HttpError(414, "The address is too long");
    }
    const host = headers.get("host")?.toLowerCase() ?? "";
    const [, inBrackets, plain] = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/.exec(host) ?? [];
    const url = URL.parse(request.url);
    // Another site can point its own name at this machine, but it cannot change that name.
    if (!url || !this.#isOwn(inBrackets ?? plain ?? "")) {
      throw new HttpError(
        403,
        "That host name is not this camera's. Use the address that camtool printed",
      );
    }
    const origin = headers.get("origin");
    const isEmbedded = /-site$/.test(headers.get("sec-fetch-site") ?? "") &&
      headers.get("sec-fetch-dest") !== "document";
    if (isEmbedded || (origin !== null && origin.toLowerCase() !== `http://${host}`)) {
      throw new HttpError(403, "Other sites may not use this camera");
    }
    if (!this.#isToken(url.searchParams.get("token") ?? "")) {
      throw new HttpError(401, "Open the whole address that camtool printed, with its token");
    }
    return url;
  }

  #isOwn(name: string): boolean {
    if (isLoopback(name)) return true;
    if (this.token === undefined) return false;
    return isIP(name) ? ownAddresses().includes(name) : this.#names.includes(name);
  }

  #isToken(given: string): boolean {
    if (this.token === undefined) return true;
    const [ours, theirs] = [utf8(this.token), utf8(given)];
    return ours.length === theirs.length && timingSafeEqual(ours, theirs);
  }
}

/** A small JSON object. More than that is refused without being read. */
export async function readJsonBody(request: Request): Promise<object> {
  const length = request.headers.get("content-length");
  if (length === null) throw new HttpError(411, "The request must give its length");
  if (Number(length) > MAX_BODY_BYTES) {
    throw new HttpError(413, `The request is over ${MAX_BODY_BYTES} bytes`);
  }
  const tooSlow = (): HttpError => new HttpError(408, "The request came too slowly");
  const body = await withDeadline(request.json().catch(() => undefined), BODY_DEADLINE_MS, tooSlow);
  if (typeof body === "object" && body && !Array.isArray(body)) return body;
  throw new HttpError(400, "The request is not a JSON object");
}
