/**
 * A camera's frame belongs to the AGC channel of the request that it answers. A stored frame was
 * exposed long ago, so it keeps the channel that it had then, whichever channel's turn it is now.
 */

import type { SharedState } from "./algorithm.ts";
import { type AlgorithmMetadata, HDR_CHANNELS, HDR_MODES } from "./metadata.ts";
import type { AgcResult } from "./results.ts";
import type { StoredChannel } from "./sensor.ts";

export type ChannelLabel = Pick<AgcResult, "channel" | "hdr">;

/** What a frame's metadata says of its channel. */
export function storedChannelOf(
  { HdrMode, HdrChannel, AeChannel }: Pick<
    AlgorithmMetadata,
    "HdrMode" | "HdrChannel" | "AeChannel"
  >,
): StoredChannel | undefined {
  if (HdrMode === undefined && !HdrChannel && AeChannel === undefined) return undefined;
  return {
    hdrMode: HdrMode === undefined ? undefined : HDR_MODES[HdrMode],
    hdrChannel: HdrChannel ? HDR_CHANNELS[HdrChannel] : undefined,
    agcChannel: AeChannel,
  };
}

/** Whether short and long frames take turns in a mode. Other modes call all their frames short. */
export function takesTurns(hdrMode: string | undefined): boolean {
  return hdrMode === undefined || hdrMode.startsWith("MultiExposure");
}

export function hasLabel({ channel, hdr }: AgcResult, label: ChannelLabel): boolean {
  return channel === label.channel && hdr?.mode === label.hdr?.mode;
}

/** The running channel that a stored frame belongs to, if `answered` may be another's request. */
export function ownChannelOf(
  { hdrMode, hdrChannel, agcChannel }: StoredChannel,
  answered: AgcResult | undefined,
  { hdr: { mode, cadence, channelMap = {} }, chosenChannels }: SharedState,
): ChannelLabel | undefined {
  const answeredMode = answered?.hdr?.mode ?? "Off";
  const isAnswered = answered && (hdrMode ?? answeredMode) === answeredMode &&
    (hdrChannel === undefined || hdrChannel === answered.hdr?.channel) &&
    (agcChannel ?? answered.channel) === answered.channel;
  if (isAnswered) return undefined;

  const active = chosenChannels ?? cadence;
  const names = Object.entries(channelMap);
  const named = hdrMode === mode || takesTurns(hdrMode)
    ? names.find(([name]) => name === hdrChannel)?.[1]
    : undefined;
  const only = hdrMode === mode && active.length === 1 ? active[0] : undefined;
  const channel = [chosenChannels && agcChannel, named, only]
    .find((index) => index !== undefined && active.includes(index));
  if (channel === undefined) return undefined;
  const name = names.find(([, index]) => index === channel)?.[0];
  return { channel, hdr: mode === "Off" ? undefined : { mode, channel: name } };
}
