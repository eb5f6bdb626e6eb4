// Writes the lines of data that Sony's sensors send ahead of a picture.

/** Lays bytes out as the high bytes of packed pixels, with filler in place of the low bits. */
export function withFiller(bytes, bitDepth) {
  const [group, filler] = { 8: [1, 0], 10: [4, 1], 12: [2, 1], 14: [4, 3] }[bitDepth];
  return bytes.flatMap((byte, index) =>
    index % group === group - 1 ? [byte, ...Array(filler).fill(0x55)] : [byte]
  );
}

/** `runs` are `[address, ...values]`, where null is a register that is passed over. */
export function registerLine(runs, bitDepth) {
  const tagged = runs.flatMap(([address, ...values]) => [
    ...[0xaa, address >> 8, 0xa5, address & 0xff],
    ...values.flatMap((value) => value === null ? [0x55, 0] : [0x5a, value & 0xff]),
  ]);
  return withFiller([0x0a, ...tagged, 0x07, 0x07], bitDepth);
}

function writeEntries(into, start, values) {
  values.forEach((bits, index) => {
    into.set([bits >> 16, (bits >> 8) & 0xff, bits & 0xff, 0x55, 0x55], start + 5 * index);
  });
}

/** `levels` are samples of the shortest exposure, on the 16-bit scale. */
function histogramEntries(levels) {
  const [linear, logarithmic] = [Array(128).fill(0), Array(16).fill(0)];
  for (const level of levels) {
    linear[level >> 9] += 4;
    logarithmic[Math.floor(Math.log2(Math.max(1, level)))] += 4;
  }
  return [...linear, ...logarithmic].map((count) => count << 2);
}

export function writeEmbeddedData(
  into,
  { width, bits },
  { registers, temperatureC, phase, levels },
) {
  const lineBytes = width * bits / 8;
  const word = (value) => [value >> 8, value & 0xff];
  into.fill(0x07, 0, 2 * lineBytes).fill(0, 2 * lineBytes);
  into.set(registerLine([
    [0x0138, 1, null, temperatureC],
    [0x0200, null, null, ...word(registers.exposure), ...word(registers.gain)],
  ], bits));
  const lengths = [0x0340, ...word(registers.frameLength), ...word(registers.lineLength)];
  into.set(registerLine([lengths], bits), lineBytes);
  if (phase) {
    const cells = [...phase.phase].map((p, at) =>
      (phase.confidence[at] << 13) | ((p & 0x7ff) << 2)
    );
    writeEntries(into, 2 * lineBytes, [0, 0, ...cells]);
  }
  if (levels) writeEntries(into, 3 * lineBytes, histogramEntries(levels));
}
