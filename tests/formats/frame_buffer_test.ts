import assert from "node:assert/strict";
import { bufferInMemory, imageIn } from "../../formats/frame_buffer.ts";

const bytesOf = (text) => new TextEncoder().encode(text);

Deno.test("a picture's padded rows are put together, plane by plane", () => {
  const pixelsOf = (text, strideBytes, layout) =>
    new TextDecoder().decode(imageIn(bufferInMemory(bytesOf(text), strideBytes), layout).data);
  const yuv = { width: 4, height: 2, format: "yuv420" };
  assert.equal(pixelsOf("abcd..efgh..UU.VV.", 6, yuv), "abcdefghUUVV");
  assert.equal(pixelsOf("abcdefghUUVV....", 4, yuv), "abcdefghUUVV");
  assert.equal(pixelsOf("RGB.rgb.", 4, { width: 1, height: 2, format: "rgb24" }), "RGBrgb");
});

Deno.test("a picture's buffer is not touched until its pixels are read, and then once", () => {
  let views = 0;
  const buffer = { strideBytes: 4, view: () => (views++, bytesOf("RGB.")) };
  const image = imageIn(buffer, { width: 1, height: 1, format: "rgb24" });
  assert.deepEqual([image.width, image.buffer, views], [1, buffer, 0]);
  assert.deepEqual([image.data === image.data, views, { ...image }.buffer], [true, 1, undefined]);
});
