// What the models of all receivers share: counting frames and filling buffers.

import { MediaDevice } from "./media.ts";
import { Node } from "./video.ts";

export class Receiver {
  /** Subclasses set these nodes. */
  image;
  embedded;
  #sequence = 0;

  constructor(kernel, info, module) {
    this.media = new MediaDevice(kernel, info);
    this.module = module;
    this.sensor = module?.sensor;
  }

  addNode(name, options) {
    return this.media.add("video", new Node(name, this, options));
  }

  startSensor() {
    if (this.media.isStreaming) return;
    this.module.start(this);
    this.media.isStreaming = true;
    this.#sequence = 0;
  }

  stopStreaming() {
    if (this.media.isStreaming) this.module.stop();
    this.media.isStreaming = false;
  }

  announce(sequence) {
    this.image.announceFrameStart(sequence, 2);
  }

  /** Whether a frame that starts now has somewhere to go. */
  canCapture() {
    return this.image.queued.length > 0;
  }

  stampOf(truth) {
    return truth.timeUs;
  }

  /** A frame without a buffer is thrown away, but still counted. */
  onFrameStart(truth) {
    const { image, embedded } = this;
    const { fault } = truth;
    const timeUs = this.stampOf(truth);
    const sequence = this.#sequence++;
    if (fault === "error") image.queue.hasFailed = true;
    for (const entity of fault === "unplug" ? this.media.entities : []) entity.isUnplugged = true;
    this.announce(sequence);
    if (!this.canCapture() || fault === "drop") return undefined;
    const picture = image.queued.shift();
    const data = embedded?.isStreaming && this.sensor.pads.length > 1
      ? embedded.queued.shift()
      : undefined;
    return () => {
      this.module.send(truth, image.format, picture.memory, data?.memory);
      image.finish(picture, { sequence, timeUs, isDamaged: fault === "damage" });
      if (data) embedded.finish(data, { sequence, timeUs });
    };
  }
}
