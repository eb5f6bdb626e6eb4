/** Cuts a stream of bytes into lines, however the bytes arrive. */

export const LONGEST_LINE = 4096;

/**
 * Lines end in LF, CRLF or CR. One that is too long is given cut, just over the limit, so that it
 * takes no memory. The last has `isEnded` false if the stream stopped in the middle of it.
 */
export async function* linesOf(
  chunks: AsyncIterable<Uint8Array>,
): AsyncGenerator<{ text: string; isEnded: boolean }> {
  const decoder = new TextDecoder();
  let [text, before] = ["", ""];
  for await (const chunk of chunks) {
    for (const character of decoder.decode(chunk, { stream: true })) {
      const endsCrlf = before === "\r" && character === "\n";
      before = character;
      if (endsCrlf) continue;
      if (character === "\n" || character === "\r") {
        yield { text, isEnded: true };
        text = "";
      } else if (text.length <= LONGEST_LINE) text += character;
    }
  }
  text += decoder.decode();
  if (text.trim()) yield { text, isEnded: false };
}
