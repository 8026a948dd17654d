// An API's answer is an object with its records in a list somewhere inside.
import { isRecord } from '../../base/is-record.js';
import type { LogRecord } from '../types.js';
import type { DetectOptions } from './options.js';
import type { Contents } from './sample.js';
import { valuesOf } from './time/dates.js';
import { mainTimeField } from './time/fields.js';

type Records = Contents['records'];
type List = { path: string; entries: LogRecord[] };

const MAX_LIST_DEPTH = 5;
const MAX_TRIED_LISTS = 8;
const MAX_TRIED_ENTRIES = 20;

function* listsIn(value: unknown, keys: string[] = []): Generator<List> {
  if (Array.isArray(value) && value.length > 0 && value.every(isRecord)) {
    // A list of one may only be a step on the way.
    if (value.length === 1) yield* listsIn(value[0], keys);
    yield { path: keys.join('.'), entries: value };
  } else if (isRecord(value) && keys.length < MAX_LIST_DEPTH) {
    for (const [key, child] of Object.entries(value)) yield* listsIn(child, [...keys, key]);
  }
}

/** The first list of several entries through which a path leads. */
function listOnPath(records: Records, path: string): string | undefined {
  const keys = path.split('.');
  const steps = keys.slice(1).map((_, at) => keys.slice(0, at + 1).join('.'));
  const isList = ({ value }: { value: unknown }) => Array.isArray(value) && value.length > 1;
  // A number picks one entry.
  return steps.find((step, at) => !/^\d+$/.test(keys[at + 1] as string) && valuesOf(records, [step]).some(isList));
}

export function listAssumption(records: Records, timeField: string): string | undefined {
  const list = listOnPath(records, timeField);
  return list && `A record counts once, at the first of the times in its list ${list}`;
}

/** The longest list that has times, if the object has none outside its lists. */
export function findInnerList(records: Records, { timeField, ruleTimeFields = [] }: DetectOptions) {
  const [first] = records;
  // A path that the user gives from the object's top keeps it whole.
  const given = timeField ? [timeField, ...ruleTimeFields] : ruleTimeFields;
  if (!first || valuesOf(records, given).length > 0) return undefined;
  const own = mainTimeField(records);
  if (own && (records.length > 1 || !listOnPath(records, own))) return undefined;
  const hasTimes = ({ entries }: List) => {
    const sample = entries.slice(0, MAX_TRIED_ENTRIES).map((record) => ({ line: first.line, record }));
    return timeField ? valuesOf(sample, [timeField]).length > 0 : mainTimeField(sample) !== undefined;
  };
  const longest = [...listsIn(first.record)].sort((a, b) => b.entries.length - a.entries.length);
  const [list, ...others] = longest.slice(0, MAX_TRIED_LISTS).filter(hasTimes);
  if (!list) return undefined;
  // It could as well be an order with its items, or have records in two lists.
  const isInDoubt = own || records.length > 1 || others.some(({ path }) => !list.path.startsWith(`${path}.`));
  const assumption = `The records are taken to be the entries of ${list.path}, and what stands around that list is left out`;
  return { path: list.path, assumption: isInDoubt ? assumption : undefined };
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
