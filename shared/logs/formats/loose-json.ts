import { isRecord } from '../../base/is-record.js';
import type { LogRecord } from '../types.js';
import { fromPrintedValue } from './printed-value.js';

const DOUBLE_QUOTED = String.raw`"[^"\\]*(?:\\.[^"\\]*)*"?`;
/** Azure does not escape apostrophes, so one ends the string only if JSON could go on after it. */
const SINGLE_QUOTED = String.raw`'([^'\\]*(?:(?:\\.|'(?!\s*(?::\s*(?:['"{[\d-]|[Tt]rue|[Ff]alse|null|None|undefined)|[}\]]\s*(?:[,}\]]|$)|,\s*(?:['{[}]|"[^"]{1,200}"\s*:))))[^'\\]*)*)'?`;
const LOOSE_TOKEN = new RegExp(
  String.raw`${DOUBLE_QUOTED}|${SINGLE_QUOTED}|,(?=\s*(?:[}\]]|$))|\bNaN\b|-?\bInfinity\b|(?<=^|\s)//[^\n]*`,
  'gs',
);

function strictToken(token: string, singleQuoted: string | undefined): string {
  if (singleQuoted !== undefined) {
    return `"${singleQuoted.replace(/\\.|"/gs, (piece) => (piece === '"' ? '\\"' : piece === "\\'" ? "'" : piece))}"`;
  }
  if (token[0] === '"') return token;
  return token[0] === ',' || token[0] === '/' ? '' : 'null';
}

function parseChanged(text: string, strict: string): unknown {
  try {
    return strict === text ? undefined : JSON.parse(strict);
  } catch {
    return undefined;
  }
}

/** JSON, or what loggers write for it: single quotes, trailing commas, comments, NaN, a printed object. Otherwise undefined. */
export function parseLoosely(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return parseChanged(text, text.replace(LOOSE_TOKEN, strictToken)) ?? parseChanged(text, fromPrintedValue(text));
  }
}

export function objectIn(text: unknown): LogRecord | undefined {
  if (typeof text !== 'string' || !text.trimStart().startsWith('{')) return undefined;
  const value = parseLoosely(text);
  return isRecord(value) ? value : undefined;
}
