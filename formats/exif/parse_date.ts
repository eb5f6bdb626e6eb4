/** Reads a date and time in EXIF's own form, or in those of ISO 8601. */

/** The three parts that EXIF keeps in separate tags. */
export interface ExifDate {
  /** As in `2025:03:31 11:39:31`, by the clock of its own zone. */
  dateTime: string;
  /** The digits after the point. */
  fraction?: string;
  /** As in `+02:00`. */
  zone?: string;
}

const DAY = /(\d{4})[:/-]?(\d\d)[:/-]?(\d\d)/.source;
const TIME = /(\d\d):?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)?/.source;
const ZONE = /(Z)|([+-](?:0\d|1[0-4]))(?::?([0-5]\d))?/.source;
const DATE = new RegExp(`^${DAY}(?:[ T:_]${TIME} ?(?:${ZONE})?)?$`, "i");

export function parseDate(text: string): ExifDate | undefined {
  const match = DATE.exec(text.trim());
  if (!match) return undefined;
  const [, year, month, day, hour = "00", minute = "00", second = "00", digits] = match;
  const [utc, zoneHours, zoneMinutes = "00"] = match.slice(8);
  const time = `${hour}:${minute}:${second}`;
  if (new Date(`${year}-${month}-${day}T${time}Z`).getUTCDate() !== Number(day)) return undefined;
  const zone = utc ? "+00:00" : zoneHours && `${zoneHours}:${zoneMinutes}`;
  // A time with a zone is a whole moment, to which the shot's own fraction does not belong.
  const fraction = digits ?? (zone && "0");
  return { dateTime: `${year}:${month}:${day} ${time}`, fraction, zone };
}
