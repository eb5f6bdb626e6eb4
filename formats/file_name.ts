/** File names with a counter in them, written as for printf: `img%04d.jpg`. */

const COUNTER = /%(?:%|(0?)(\d{0,2})([diuxX]))/g;

export function hasCounter(pattern: string): boolean {
  return [...pattern.matchAll(COUNTER)].some(([whole]) => whole !== "%%");
}

/** `%%` is a percent sign, and any other use of `%` is kept as it is. */
export function numberedName(pattern: string, count: number): string {
  return pattern.replace(COUNTER, (whole: string, zero: string, width: string, kind: string) => {
    if (whole === "%%") return "%";
    const digits = count.toString(/x/i.test(kind) ? 16 : 10);
    return (kind === "X" ? digits.toUpperCase() : digits).padStart(Number(width), zero || " ");
  });
}

/** Standard output or a device, which nothing can be put beside or inside. */
export function isStreamName(name: string): boolean {
  return name === "-" || /^\/dev\/(?!shm\/)/.test(name);
}

/** `%c` is a camera's place in its group, from 0. `%%c` is not, nor an address's escape `%c3`. */
export function nameForCamera(pattern: string, camera: number): string {
  const marks = /^[a-z]+:\/\//i.test(pattern) ? /%%|%c(?![\da-fA-F])/g : /%[%c]/g;
  return pattern.replace(marks, (found) => found === "%c" ? `${camera}` : found);
}
