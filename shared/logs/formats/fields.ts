import type { LogRecord } from '../types.js';

/** No leading zeros, and an exponent only with a point or a sign: 007 and 12e34 are more likely ids. */
const NUMBER = /^[+-]?(?:(?:0|[1-9]\d*)(?:[eE][+-]\d{1,3})?|(?:0|[1-9]\d*)?\.\d+(?:[eE][+-]?\d{1,3})?)$/;
const BOOLEANS = new Map(['true', 'True', 'TRUE', 'false', 'False', 'FALSE'].map((word) => [word, word.length === 4]));

let keepsSpelling = false;

/** Runs a reader under `Layout.asWritten`. Reading is synchronous, so one switch serves every format. */
export function withSpelling<Result>(asWritten: boolean, read: () => Result): Result {
  const before = keepsSpelling;
  keepsSpelling = asWritten;
  try {
    return read();
  } finally {
    keepsSpelling = before;
  }
}

export const isSpellingKept = (): boolean => keepsSpelling;

/** The value that some text spells, unless the spelling is to be kept and the value would lose it. */
export const orAsWritten = <Value>(value: Value, text: string): Value | string =>
  keepsSpelling && String(value) !== text ? text : value;

/** Gives text from a format without types the type that it spells. */
export const typed = (text: string): string | number | boolean => orAsWritten(spelled(text), text);

/** Long runs of digits stay text, so none is lost. */
export function spelled(text: string): string | number | boolean {
  if (text.length > 32) return text;
  if (!NUMBER.test(text)) return BOOLEANS.get(text) ?? text;
  const value = Number(text);
  return Math.abs(value) <= Number.MAX_SAFE_INTEGER || (Number.isFinite(value) && /e/i.test(text)) ? value : text;
}

/** Names come from the log, and assigning to `__proto__` would not make a field. */
export function setField(record: LogRecord, name: string, value: unknown): void {
  if (name !== '__proto__') record[name] = value;
  else Object.defineProperty(record, name, { value, enumerable: true, writable: true, configurable: true });
}

const ENTITIES: Partial<Record<string, string>> = { amp: '&', quot: '"', lt: '<', gt: '>', apos: "'" };

export const withoutEntities = (text: string): string =>
  text.replace(/&(amp|quot|lt|gt|apos);/g, (all, name) => ENTITIES[name] ?? all);

/** The inside of a string in double quotes, with backslash escapes. */
export const QUOTED = String.raw`[^"\\]*(?:\\.[^"\\]*)*`;
