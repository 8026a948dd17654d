import { InvalidInputError } from '../../base/errors.js';
import type { InputOptions } from '../options.js';
import { createTimeParser, evidentOrder, mayStartWithYear, splitTime, timeOfDayMs } from '../time/forms.js';
import { createTimeReader, DERIVED_TIME, joinedTime, USUAL_TIME_FIELDS } from '../time/reader.js';
import { fixedOffsetMs, isTimeZone, isZoneName } from '../time/zone.js';
import type { Layout, TimeLayout } from '../types.js';
import { findDateOrder, findDayStart, findYearStart, isFromAzure, valuesOf } from './dates.js';
import { assumeDay } from './file-dates.js';
import { bare, joinIn } from './join.js';
import type { Contents } from './sample.js';

export interface DetectOptions extends InputOptions {
  /** The `timeField`s of the rules that will run: a log that has times only there is not refused. */
  ruleTimeFields?: string[];
  /** False for a reader that wants only the records, as they are written. It may be redacting, so no error quotes them. */
  needsTimes?: boolean;
  /** CSV with no header is refused, and so is plain text among other lines: a redaction would miss their fields unseen. */
  needsNames?: boolean;
  /** A date in it settles what the log's lines leave open. */
  fileName?: string;
  /** When a local file was last written, which can do the same. Stored results never rest on it. */
  modifiedAtMs?: number;
}

type Records = Contents['records'];

const SEARCH_DEPTH = 4;
/** A log of one object may be an API's answer, with its records deep inside. */
const ANSWER_DEPTH = 6;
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

const USUAL_NAMES = new Set([...USUAL_TIME_FIELDS, 'Date and Time'].map(bare).filter((name) => name.length > 1));
export const isUsualTimeName = (name: string): boolean => name.length < 100 && USUAL_NAMES.has(bare(name));
const suggestsTime = (path: string) =>
  /time|date|stamp|epoch|created|^(?:t|when|occurred|logged)$|(?:^|[._])(?:ts|at|start)$/i.test(path) ||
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

/** What can be said about times before seeing any record. */
export function givenTimeLayout({ timeField, timeZone, dateOrder, year, day }: InputOptions): TimeLayout {
  const now = new Date();
  return {
    fields: timeField ? [timeField] : USUAL_TIME_FIELDS,
    ...(timeZone && { zone: timeZone }),
    ...(dateOrder && { dateOrder }),
    ...(day && { dayStartMs: Date.parse(day) }),
    yearStartMs: year ? Date.UTC(year, 0) : Date.UTC(now.getUTCFullYear(), now.getUTCMonth() - 10),
  };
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
function searchForField(records: Records, depth = SEARCH_DEPTH): string | undefined {
  const [scores, counts] = [new Map<string, number>(), new Map<string, number>()];
  for (const { record } of records.slice(0, MAX_SEARCHED_RECORDS)) {
    for (const [path, value] of leaves(record, '', depth)) {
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

/** The fields that give a time to the records which have none in those found so far. */
function furtherFields(records: Records, found: string[], isAzure: boolean): string[] {
  const fields = [...found];
  while (fields.length < found.length + MAX_FURTHER_FIELDS) {
    const timed = new Set(valuesOf(records, fields).map(({ record }) => record));
    const next = searchForField(records.filter(({ record }) => !timed.has(record)));
    if (!next || fields.includes(next)) break;
    // A time that stands beside another in some record is that of something else.
    const isOwn = EVENT_TIME_NAME.test(next) && !valuesOf(records, [next]).some(({ record }) => timed.has(record));
    if (!isAzure && !isOwn) break;
    fields.push(next);
  }
  return fields.slice(found.length);
}

function findJoin(records: Records): TimeLayout['join'] {
  for (const { record } of records.slice(0, MAX_SEARCHED_RECORDS)) {
    const join = joinIn(record, looksLikeTime);
    if (join) return join;
  }
  return undefined;
}

/** An export may name the zone with the column, as in `Time (CET)` or `TimeGenerated [Eastern Time]`. */
function zoneInName(field: string): Pick<TimeLayout, 'zone' | 'assumption'> {
  const zone = / ?[[(](.{3,60})[\])]$/.exec(field)?.[1] ?? '';
  if (fixedOffsetMs(zone) !== undefined || (zone.includes('/') && isTimeZone(zone)))
    return zone === 'UTC' ? {} : { zone };
  if (!/^[A-Z][\w. ]* Time\b|^local(?: time)?$/i.test(zone) && !isZoneName(zone)) return {};
  return {
    assumption: `The times in ${field} are taken to be in UTC, unless they name a zone. If that is wrong, set timeZone`,
  };
}

/** PHP writes a time as an object, with its zone in a field of its own. */
function phpZone(records: Records, field: string): string | undefined {
  if (!field.endsWith('.date')) return undefined;
  const [zone] = valuesOf(records.slice(0, 1), [field.replace(/date$/, 'timezone')]);
  return typeof zone?.value === 'string' && isTimeZone(zone.value) ? zone.value : undefined;
}

function noTimes(layout: Layout, records: Records): InvalidInputError {
  const reader = createTimeReader(layout);
  const example = records.find(({ record }) => valuesOf([{ line: 0, record }], reader.fields).length > 0) ?? records[0];
  const { line, record } = example as Records[number];
  const names = JSON.stringify(Object.keys(record).slice(0, 20)).slice(0, 300);
  return new InvalidInputError(
    `No time was found in the log's first records. Line ${line}: ${reader.explain(record)}. Its fields are ${names}`,
  );
}

/** Settles where a log's times are and how they are written, from its first records. */
export function detectTime(layout: Layout, sample: Records, options: DetectOptions): TimeLayout {
  const time = givenTimeLayout(options);
  if (sample.length === 0) return time;
  const shown = layout.time.join ?? findJoin(sample);
  // A field beside the time may hold a customer's zone, so the user's word counts for more.
  const join: TimeLayout['join'] = shown && options.timeZone ? [shown[0], shown[1]] : shown;
  let records = sample;
  if (join && (!options.timeField || join.includes(options.timeField))) {
    const [, clock] = join;
    Object.assign(time, { join, fields: [clock] });
    const joined = ({ line, record }: Records[number]) => ({
      line,
      record: { ...record, [clock]: joinedTime(record, join) },
    });
    // Under a layout that has a join, the sample was joined as it was read.
    if (!layout.time.join) records = sample.map(joined);
  }

  // A date that some message mentions is not the time of these lines.
  const undated = layout.text && !options.day ? records.filter(({ record }) => timeOfDayMs(record.time) >= 0) : [];
  if (undated.length * 2 > records.length && !options.timeField && !options.ruleTimeFields?.length && !time.join) {
    const assumed = assumeDay(timeOfDayMs(undated[0]?.record.time), options);
    if (!assumed) throw noTimes({ ...layout, time }, undated);
    return { ...detectTime(layout, sample, { ...options, day: assumed.day }), assumption: assumed.assumption };
  }

  const isTime = (value: unknown) => looksLikeTime(value) || (options.day !== undefined && timeOfDayMs(value) >= 0);
  const holdsTimes = (field: string) => valuesOf(records, [field]).some(({ value }) => isTime(value));
  let found = time.fields.filter(holdsTimes);
  if (!options.timeField && !time.join) {
    // A day alone is a poor time, if the record has a better one.
    const isDayOnly =
      found.length > 0 &&
      valuesOf(records, found).every(({ value }) => typeof value === 'string' && /^\d+\D\w+\D\d+$/.test(value));
    const other = found.length === 0 || isDayOnly ? searchForField(records) : undefined;
    const deep = !other && found.length === 0 && records.length === 1 ? searchForField(records, ANSWER_DEPTH) : other;
    if (deep) found = [deep, ...found];
    const isAzure = records.some(({ record }) => isFromAzure(record));
    const further =
      (found.length > 0 && layout.format.startsWith('json')) || isAzure ? furtherFields(records, found, isAzure) : [];
    time.fields = [
      ...new Set([...found, ...time.fields, ...further, ...(isAzure && further.length > 0 ? AZURE_TIME_FIELDS : [])]),
    ];
    found = [...found, ...further];
  }
  if (found.length === 0 && layout.format === 'csv') {
    const isSerial = createTimeParser({ fields: [], serial: true });
    const named = options.timeField ? time.fields : (layout.columns ?? []).filter(isUsualTimeName);
    found = named.filter((field) => {
      const numbers = valuesOf(records, [field]).flatMap(({ value }) => (typeof value === 'number' ? [value] : []));
      return numbers.length > 0 && numbers.every((value) => isSerial(value) >= 0);
    });
    if (found.length > 0) Object.assign(time, { serial: true, fields: found });
  }

  const used = [...found, ...(options.ruleTimeFields ?? []).filter(holdsTimes)];
  if (used.length === 0 && options.ruleTimeFields?.includes(DERIVED_TIME)) return time;
  if (used.length === 0) throw noTimes({ ...layout, time }, records);
  const zone = options.timeZone ?? phpZone(records, used[0] as string);
  const order = options.dateOrder ? { dateOrder: options.dateOrder } : findDateOrder(records, used, options);
  const yearStartMs = findYearStart(records, used, options.year, order.dateOrder);
  const settled = {
    ...time,
    ...(zone ? { zone } : zoneInName(used[0] as string)),
    ...order,
    ...(yearStartMs && { yearStartMs }),
  };
  if (options.day) settled.dayStartMs = findDayStart(records, used, options.day);
  const { toMs } = createTimeReader({ ...layout, time: settled });
  if (!valuesOf(records, used).some(({ value }) => toMs(value) !== undefined))
    throw noTimes({ ...layout, time: settled }, records);
  return settled;
}
