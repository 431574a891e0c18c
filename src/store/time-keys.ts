// Keys that sort by time. A folder cannot be read in order, so a time is split over nested folders that each stay small:
// the innermost spans 4 seconds, the next 17 minutes, and the outermost 3 days.
const DIGITS = 12;
const LATEST_MS = 16 ** DIGITS - 1;
const TIME_KEY = /^([\da-f]{5})\/([\da-f]{2})\/([\da-f]{2})\/([\da-f]{3})-([\w.]+)$/;

export interface TimedName {
  ms: number;
  name: string;
}

export function timeKey({ ms, name }: TimedName): string {
  const digits = Math.round(ms).toString(16).padStart(DIGITS, '0');
  return `${digits.slice(0, 5)}/${digits.slice(5, 7)}/${digits.slice(7, 9)}/${digits.slice(9)}-${name}`;
}

/** Gives undefined for a key that is not of our making. */
export function parseTimeKey(key: string): TimedName | undefined {
  const parts = TIME_KEY.exec(key)?.slice(1);
  return parts && { name: parts.pop()!, ms: parseInt(parts.join(''), 16) };
}

/** Stores list in ascending order only, so the newest come first under a time that counts down. */
export function reversed(ms: number): number {
  return LATEST_MS - ms;
}
