// Which of a record's fields hold its time.
import { DAY_MS, MINUTE_MS } from '../../../base/time.js';
import { createTimeParser, evidentOrder, mayStartWithYear, splitTime } from '../../time/forms.js';
import { USUAL_TIME_FIELDS } from '../../time/reader.js';
import type { Layout, TimeLayout } from '../../types.js';
import type { Contents } from '../sample.js';
import { isFromAzure, valuesOf } from './dates.js';
import { bare, joinIn } from './join.js';

type Records = Contents['records'];

const SEARCH_DEPTH = 4;
const MAX_SEARCHED_RECORDS = 200;
/** Azure's categories share a file, and each names its time in its own way. */
const AZURE_TIME_FIELDS = [
  'EventTimeString',
  'EventTimestamp',
  'eventTimestamp',
  'startTime',
  'StartTime',
  'CreationTime',
];
const MAX_FURTHER_FIELDS = 8;
/** Names for when something happened, unlike `expiryDate` or `createdAt`. */
const EVENT_TIME_NAME = /^(?!.*(?:expir|due|until|next|last|valid|end|creat|updat|modif|sched))[^.]*(?:time|stamp)$/i;
/** Names that leave no doubt, with the letter that Log Analytics adds for a column's type. */
const RECORD_TIME_NAME =
  /^(?:event|log|record|(?:request_?)?received?|occurred)?_?time_?stamp(?:_[dst])?$|^(?:event|log)_?(?:date_?)?time(?:_[dst])?$/i;

/** Names for something that follows an event. */
const LATER_NAME = /(?:^|[\W_])(?:last|updat|modif|expir|until|end)|Last|Updat|Modif|Expir|Until|End/;
const MAX_NAMED_RIVALS = 3;

const USUAL_NAMES = new Set([...USUAL_TIME_FIELDS, 'Date and Time'].map(bare).filter((name) => name.length > 1));
export const isUsualTimeName = (name: string): boolean => name.length < 100 && USUAL_NAMES.has(bare(name));
const suggestsTime = (path: string) =>
  /time|date|stamp|epoch|created|^(?:t|when|occurred|logged)$|(?:^|\.)start$|(?:^|[._])(?:ts|at)$/i.test(path) ||
  /[a-z]At$/.test(path);

/** Reads whatever could be a time under some setting: 2024 has every day of the year. */
const lenientParser = createTimeParser({ fields: [], zone: 'UTC', yearStartMs: Date.UTC(2024, 0) });
/** A time that an option could make readable. */
function isUnsettled(text: string): boolean {
  const parts = splitTime(text);
  return parts !== undefined && (!evidentOrder(parts) || mayStartWithYear(parts));
}

export function looksLikeTime(value: unknown): boolean {
  if (typeof value !== 'string' && typeof value !== 'number') return false;
  return lenientParser(value) >= 0 || (typeof value === 'string' && isUnsettled(value));
}

function* leaves(value: unknown, path: string, depth: number): Generator<[string, unknown]> {
  if (typeof value !== 'object' || value === null) yield [path, value];
  else if (depth === 0) return;
  else if (Array.isArray(value)) yield* leaves(value[0], path, depth - 1);
  else for (const [key, child] of Object.entries(value)) yield* leaves(child, path ? `${path}.${key}` : key, depth - 1);
}

function nameScore(path: string): number {
  if (isUsualTimeName(path)) return 8;
  if (isUsualTimeName(path.split('.').at(-1) ?? '')) return 4;
  if (suggestsTime(path)) return path.includes('.') ? 2 : 3;
  // Okta's name for an event's time. Elsewhere it is the date of what the record is about.
  return path === 'published' ? 2.5 : 0;
}

/** The best field outside the usual ones: by its name, by having a time of day, and by how many records have it. */
function searchForField(records: Records): string | undefined {
  const [scores, counts] = [new Map<string, number>(), new Map<string, number>()];
  for (const { record } of records.slice(0, MAX_SEARCHED_RECORDS)) {
    for (const [path, value] of leaves(record, '', SEARCH_DEPTH)) {
      if (path.length > 256 || !looksLikeTime(value)) continue;
      const hasClock = String(value).includes(':');
      const byName = nameScore(path);
      if (!byName && !hasClock) continue;
      scores.set(path, (scores.get(path) ?? 0) + byName + (hasClock ? 1 : 0));
      counts.set(path, (counts.get(path) ?? 0) + 1);
    }
  }
  // A nested time that many records lack is that of something which they mention.
  const enough = Math.max(0, ...counts.values()) * 0.8;
  const mayBeOwn = (path: string) => !path.includes('.') || Number(counts.get(path)) >= enough;
  return [...scores].filter(([path]) => mayBeOwn(path)).sort((a, b) => b[1] - a[1])[0]?.[0];
}

/** The field that holds the records' times, even if an option is needed to read them. */
export const mainTimeField = (records: Records): string | undefined =>
  USUAL_TIME_FIELDS.find((field) => valuesOf(records, [field]).some(({ value }) => looksLikeTime(value))) ??
  searchForField(records);

const filledValues = (records: Records, fields: string[]) =>
  valuesOf(records, fields).filter(({ value }) => value !== '' && value !== null);

/** A time that stands beside another in some record, or far from the log's own, is that of something else. */
function isOwnTime(records: Records, field: string, known: string[]): boolean {
  const timesIn = (fields: string[]) =>
    valuesOf(records, fields)
      .map(({ value }) => (looksLikeTime(value) ? lenientParser(value as string | number) : Number.NaN))
      .filter((ms) => ms >= 0)
      .sort((a, b) => a - b);
  if (filledValues(filledValues(records, [field]), known).length > 0) return false;
  if (RECORD_TIME_NAME.test(field)) return true;
  if (!EVENT_TIME_NAME.test(field)) return false;
  const own = timesIn(known);
  return timesIn([field]).some((ms) => ms > Number(own[0]) - DAY_MS && ms < Number(own.at(-1)) + DAY_MS);
}

/** The fields that give a time to the records which have none in those found so far. */
function furtherFields(records: Records, found: string[], isAzure: boolean): string[] {
  const fields = [...found];
  while (fields.length < found.length + MAX_FURTHER_FIELDS) {
    const timed = new Set(filledValues(records, fields).map(({ record }) => record));
    const next = searchForField(records.filter(({ record }) => !timed.has(record)));
    if (!next || fields.includes(next) || !(isAzure || isOwnTime(records, next, fields))) break;
    fields.push(next);
  }
  return fields.slice(found.length);
}

/** A usual name in another spelling, such as `TimeGenerated [UTC]`, if every record has a time there and not in `usual`. */
function commonerField(records: Records, usual: string[]): string | undefined {
  const sample = records.slice(0, MAX_SEARCHED_RECORDS);
  const names = Object.keys(sample[0]?.record ?? {}).filter(
    (name) => !USUAL_TIME_FIELDS.includes(name) && name !== name.toLowerCase() && isUsualTimeName(name),
  );
  const timeAll = (fields: string[]) =>
    sample.every(({ record }) => fields.some((field) => looksLikeTime(record[field])));
  return names.length === 0 || timeAll(usual) ? undefined : names.find((name) => timeAll([name]));
}

/** From the `usual` fields that hold times: all that do, the best first, and all in which to look for one. */
export function findTimeFields(records: Records, usual: string[], { format }: Layout) {
  // A day alone is a poor time, if the record has a better one.
  const needsBetter = valuesOf(records, usual).every(
    ({ value }) => typeof value === 'string' && /^\d+\D\w+\D\d+$/.test(value),
  );
  const other = needsBetter ? searchForField(records) : commonerField(records, usual);
  const main = other ? [other, ...usual] : usual;
  const isAzure = records.some(({ record }) => isFromAzure(record));
  const mayDiffer = isAzure || (main.length > 0 && format.startsWith('json'));
  const further = mayDiffer ? furtherFields(records, main, isAzure) : [];
  const unseen = isAzure && further.length > 0 ? AZURE_TIME_FIELDS : [];
  return {
    found: [...main, ...further],
    fields: [...new Set([...main, ...USUAL_TIME_FIELDS, ...further, ...unseen])],
  };
}

/** Where a field with an unusual name was picked among several that hold other times, the user should know. */
export function choiceAssumption(records: Records, field: string): string | undefined {
  const [first] = valuesOf(records.slice(0, MAX_SEARCHED_RECORDS), [field]);
  if (!first || nameScore(field) >= 4 || RECORD_TIME_NAME.test(field)) return undefined;
  const ownMs = lenientParser(first.value as string | number);
  // A CSV's columns are there in lower case too.
  const keys = Object.keys(first.record);
  const isAlias = (name: string) => keys.some((key) => key !== name && key.toLowerCase() === name);
  const rivals = [...leaves(first.record, '', 1)].filter(([name, value]) => {
    if (
      !looksLikeTime(value) ||
      !(nameScore(name) || String(value).includes(':')) ||
      (LATER_NAME.test(name) && !LATER_NAME.test(field))
    )
      return false;
    return Math.abs(lenientParser(value as string | number) - ownMs) >= MINUTE_MS;
  });
  const names = rivals.map(([name]) => name).filter((name) => !isAlias(name));
  const others = names.slice(0, MAX_NAMED_RIVALS).join(', ').slice(0, 300);
  return others
    ? `The records' times are taken from ${field}, and not from ${others}. If that is wrong, set timeField`
    : undefined;
}

export function findJoin(records: Records): TimeLayout['join'] {
  for (const { record } of records.slice(0, MAX_SEARCHED_RECORDS)) {
    const join = joinIn(record, looksLikeTime);
    if (join) return join;
  }
  return undefined;
}
