/** Network addresses as outputs, and how to speak of one without its stream key or password. */

import { CamtoolError } from "../../common/errors.ts";

/** The servers that ffmpeg sends to: the format that each takes, and the protocols beneath it. */
const SERVER_SCHEMES: Record<string, { muxer: string; protocols: string }> = {
  rtmp: { muxer: "flv", protocols: "rtmp,tcp" },
  rtmps: { muxer: "flv", protocols: "rtmps,tls,tcp" },
  rtsp: { muxer: "rtsp", protocols: "tcp" },
  rtsps: { muxer: "rtsp", protocols: "tls,tcp" },
  srt: { muxer: "mpegts", protocols: "srt" },
};

/** The settings of an SRT connection to a server. ffmpeg would pass over a misspelt one. */
// deno-fmt-ignore
const SRT_KEYS = [
  "streamid", "passphrase", "pbkeylen", "mode", "transtype", "latency", "peerlatency", "rcvlatency",
  "pkt_size", "payload_size", "mss", "maxbw", "inputbw", "oheadbw", "sndbuf", "ffs", "tlpktdrop",
  "ipttl", "iptos", "connect_timeout", "timeout", "linger",
];

/** A password may hold an `@`, so the host follows the last one before the path. */
const ADDRESS =
  /^([a-z]+):\/\/(?:([^/?#]*)@)?(\[[\da-f:.]+\]|\w[\w.-]*)(?::(\d{1,5}))?((?:[/?].*)?)$/is;

export interface ServerAddress {
  /** As it was given, with the scheme in lower case. */
  url: string;
  scheme: string;
  muxer: string;
  /** All that ffmpeg may use to reach it. */
  protocols: string;
}

export function isNetworkAddress(name: string): boolean {
  return /^[a-z]+:\/\//i.test(name);
}

function schemeOf(name: string): string {
  return isNetworkAddress(name) ? name.slice(0, name.indexOf(":")).toLowerCase() : "";
}

export function isServerAddress(name: string): boolean {
  return Object.hasOwn(SERVER_SCHEMES, schemeOf(name));
}

/** An output's name for messages. Of an address, that is the scheme, the host and the port. */
export function shownName(name: string): string {
  if (!isNetworkAddress(name)) return name;
  const [, scheme, , host, port, rest] = ADDRESS.exec(name) ?? [];
  // With a slash in the password, what looks like the host is the user's name and password.
  if (!host || rest.includes("@")) return `${schemeOf(name)}://...`;
  return `${scheme}://${host}${port ? `:${port}` : ""}${rest.length > 1 ? "/..." : ""}`;
}

function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Takes an address, and every part of it that may be secret, out of what another program said. */
export function withoutSecrets(text: string, url: string): string {
  const [, , login = "", , , rest = ""] = ADDRESS.exec(url) ?? [];
  const [path, ...queries] = rest.split("?");
  const values = queries.join("?").split("&").map((pair) => pair.slice(pair.indexOf("=") + 1));
  const parts = [login, rest, ...login.split(":"), ...path.split("/"), ...values];
  const secrets = [...parts, ...parts.map(percentDecoded)].filter((part) => /\w/.test(part));
  if (!secrets.length) return text;
  const anySecret = secrets.sort((a, b) => b.length - a.length).map(RegExp.escape).join("|");
  return text.replace(/[a-z]+:\/\/\S*[^\s:,.']/gi, shownName)
    .replace(new RegExp(`(?<![a-z\\d])(?:${anySecret})(?![a-z\\d])`, "gi"), "...");
}

function checkSrtSettings(rest: string, refuse: (problem: string) => never): void {
  for (const pair of rest.replace(/^[^?]*\??/, "").split("&").filter(Boolean)) {
    const [, key, value] = /^(\w+)=(.*)$/s.exec(pair) ?? refuse("has a setting without KEY=");
    if (!SRT_KEYS.includes(key)) {
      refuse(`has the unknown setting ${key}. There are ${SRT_KEYS.join(", ")}`);
    }
    if (key === "mode" && value !== "caller") {
      refuse("can only have mode=caller: camtool calls the server, which must listen");
    }
    if (key === "passphrase" && (value.length < 10 || percentDecoded(value).length > 79)) {
      refuse("needs a passphrase of 10 to 79 characters");
    }
  }
}

/** Takes a name for which `isServerAddress` holds. */
export function parseServerAddress(name: string): ServerAddress {
  const scheme = schemeOf(name);
  const refuse = (problem: string): never => {
    throw new CamtoolError("usage", `The output ${shownName(name)} ${problem}`);
  };
  // Some builds of ffmpeg read what follows a space as options.
  if (/[\s\p{Cc}]/u.test(name)) refuse("has a space or a control character. Write a space as %20");
  const [, , , host, port, rest] = ADDRESS.exec(name) ?? [];
  if (!host || Number(port) > 65_535 || Number(port) === 0 || (scheme === "srt" && !port)) {
    refuse(`is not ${scheme}://${scheme === "srt" ? "HOST:PORT" : "HOST[:PORT]/PATH"}`);
  }
  if (scheme === "srt") checkSrtSettings(rest, refuse);
  return { url: scheme + name.slice(scheme.length), scheme, ...SERVER_SCHEMES[scheme] };
}
