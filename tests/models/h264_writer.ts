// Real H.264 without compression (ITU-T H.264, 7.3). A macroblock is either its bare samples, which
// the standard calls I_PCM, or is skipped because it equals the last frame's.

const MACROBLOCK_BYTES = 384;
const NAL = { SLICE: 0x41, KEY_SLICE: 0x65, SPS: 0x67, PPS: 0x68 };

class UnitWriter {
  #length = 0;
  #zeros = 0;
  #bits = 1;

  constructor(header, memory = new Uint8Array(64)) {
    this.memory = memory;
    memory.set([0, 0, 0, 1, header]);
    this.#length = 5;
  }

  /** A 3 keeps the contents from looking like a start code. */
  byte(value) {
    if (this.#zeros >= 2 && value <= 3) {
      this.memory[this.#length++] = 3;
      this.#zeros = 0;
    }
    this.memory[this.#length++] = value;
    this.#zeros = value ? 0 : this.#zeros + 1;
  }

  u(count, value) {
    for (let bit = count - 1; bit >= 0; bit--) {
      this.#bits = this.#bits << 1 | (value >>> bit) & 1;
      if (this.#bits < 256) continue;
      this.byte(this.#bits & 255);
      this.#bits = 1;
    }
    return this;
  }

  ue(...values) {
    for (const value of values) this.u(2 * (31 - Math.clz32(value + 1)) + 1, value + 1);
    return this;
  }

  align() {
    while (this.#bits !== 1) this.u(1, 0);
    return this;
  }

  end() {
    this.u(1, 1).align();
    return this.memory.slice(0, this.#length);
  }
}

export class H264Writer {
  #frameNumber = 0;
  #keyframeCount = 0;
  #samples;
  #scratch;

  constructor({ width, height, profileCode, levelCode }) {
    Object.assign(this, { width, height, profileCode, levelCode });
    [this.across, this.down] = [Math.ceil(width / 16), Math.ceil(height / 16)];
  }

  /** Like the firmware's, they say nothing of colours. */
  headers() {
    const sps = new UnitWriter(NAL.SPS).u(8, this.profileCode).u(8, 0).u(8, this.levelCode).ue(0);
    if (this.profileCode === 100) sps.ue(1, 0, 0).u(2, 0);
    // Frame numbers of 4 bits, shown in the order of coding, with one reference.
    sps.ue(0, 2, 1).u(1, 0).ue(this.across - 1, this.down - 1).u(2, 0b11);
    const [right, bottom] = [16 * this.across - this.width, 16 * this.down - this.height];
    if (right || bottom) sps.u(1, 1).ue(0, right / 2, 0, bottom / 2);
    else sps.u(1, 0);
    const pps = new UnitWriter(NAL.PPS).ue(0, 0).u(2, 0).ue(0, 0, 0).u(3, 0).ue(0, 0, 0).u(3, 4);
    return Uint8Array.of(...sps.u(1, 0).end(), ...pps.end());
  }

  /** `planes` are `{ bytes, strideBytes }` for Y, U and V. */
  frame(isKey, planes) {
    const count = this.across * this.down;
    this.#samples ??= new Uint8Array(count * MACROBLOCK_BYTES);
    this.#scratch ??= new Uint8Array(64 + count * 600);
    const slice = this.#beginSlice(isKey, this.#scratch);
    let skipped = 0;
    for (let at = 0; at < count; at++) {
      const samples = this.#samples.subarray(at * MACROBLOCK_BYTES, (at + 1) * MACROBLOCK_BYTES);
      if (!this.#gather(planes, at, samples) && !isKey) {
        skipped++;
        continue;
      }
      (isKey ? slice.ue(25) : slice.ue(skipped, 30)).align();
      skipped = 0;
      for (let sample = 0; sample < MACROBLOCK_BYTES; sample++) slice.byte(samples[sample]);
    }
    return (skipped ? slice.ue(skipped) : slice).end();
  }

  /** A flat grey frame, for which no picture is read. */
  blankFrame(isKey) {
    const count = this.across * this.down;
    if (!isKey) return this.#beginSlice(false).ue(count).end();
    const slice = this.#beginSlice(true, new Uint8Array(64 + count));
    // Predicted from the mean of its neighbours, with no coefficients: ue(3), ue(0), se(0) and a 1.
    for (let at = 0; at < count; at++) slice.u(8, 0b00100111);
    return slice.end();
  }

  #beginSlice(isKey, memory) {
    this.#frameNumber = isKey ? 0 : (this.#frameNumber + 1) % 16;
    const slice = new UnitWriter(isKey ? NAL.KEY_SLICE : NAL.SLICE, memory);
    slice.ue(0, isKey ? 7 : 5, 0).u(4, this.#frameNumber);
    if (isKey) slice.ue(this.#keyframeCount++ % 2).u(2, 0);
    else slice.u(3, 0);
    // No change of quantiser, and no deblocking.
    return slice.ue(0, 1);
  }

  /** True if any sample differs from the last frame's. */
  #gather(planes, macroblock, samples) {
    let [at, difference] = [0, 0];
    for (let plane = 0; plane < 3; plane++) {
      const { bytes, strideBytes } = planes[plane];
      const [side, shift] = plane ? [8, 1] : [16, 0];
      const left = side * (macroblock % this.across);
      const top = side * Math.floor(macroblock / this.across);
      const [lastX, lastY] = [(this.width >> shift) - 1, (this.height >> shift) - 1];
      for (let y = top; y < top + side; y++) {
        const row = Math.min(y, lastY) * strideBytes;
        for (let x = left; x < left + side; x++) {
          const value = bytes[row + Math.min(x, lastX)];
          difference |= samples[at] ^ value;
          samples[at++] = value;
        }
      }
    }
    return difference !== 0;
  }
}
