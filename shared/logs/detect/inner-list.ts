import { isRecord } from '../../base/is-record.js';
import { createPathReader } from '../path.js';
import type { Layout } from '../types.js';
import type { Contents } from './sample.js';

/** An API's answer is one object, with its records in a list somewhere inside. Only that list has times. */
export function findInnerList({ format, time }: Layout, { records }: Contents): string | undefined {
  const [only] = records;
  if (!only || records.length > 1 || (format !== 'json' && format !== 'jsonl')) return undefined;
  const keys = (time.fields[0] ?? '').split('.');
  const paths = keys.slice(0, -1).map((_, at) => keys.slice(0, at + 1).join('.'));
  return paths.find((path) => {
    const list = createPathReader(path)(only.record);
    return Array.isArray(list) && list.length > 1 && list.every(isRecord);
  });
}

const MAX_DEPTH = 200;
const STRING_OR_BRACKET = /"[^"\\]*(?:\\.[^"\\]*)*"?|[[\]{}]/g;

/** The start of an object that is longer than the head, up to the last whole entry of the list in which the head ends. */
export function closedAfterList(text: string): string | undefined {
  const closers: string[] = [];
  let last: { end: number; closing: string } | undefined;
  for (const { 0: token, index } of /^\s*\{/.test(text) ? text.matchAll(STRING_OR_BRACKET) : []) {
    if (token === '{' || token === '[') closers.push(token === '{' ? '}' : ']');
    else if (token[0] !== '"') closers.pop();
    if (closers.length === 0 || closers.length > MAX_DEPTH) return undefined;
    const endsEntry = token === '}' && closers.indexOf(']') === closers.length - 1;
    if (endsEntry) last = { end: index + 1, closing: closers.toReversed().join('') };
  }
  return last && text.slice(0, last.end) + last.closing;
}
