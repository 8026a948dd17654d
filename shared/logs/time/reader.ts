import { createPathReader } from '../path.js';
import type { Layout, LogRecord } from '../types.js';
import { createTimeParser, dayMs, evidentOrder, mayStartWithYear, splitTime, timeOfDayMs } from './forms.js';
import { createZoneClock, fixedOffsetMs, isZoneName } from './zone.js';

/** Where loggers put the time, most telling first. */
export const USUAL_TIME_FIELDS = [
  ...['time', 'timestamp', '@timestamp', '@t', 'ts', 'dateTime', 'datetime', 'TimeGenerated', 'timeGenerated'],
  ...['Timestamp', 'timeStamp', 'TimeStamp', 'Time', 'DateTime', 'eventTime', 'EventTime', 'event_time', '_time'],
  ...['time_iso8601', 'time_local', 'asctime', 'timeMillis', 'timeUnixNano', '__REALTIME_TIMESTAMP', 'date', 'Date'],
];

/** Stands among the rules' time fields for one that a rule derives, which no record shows. */
export const DERIVED_TIME = '';

const FRACTION = /(?<=\d:\d\d:\d\d[.,])\d{3}/;

type Join = NonNullable<Layout['time']['join']>;

export interface TimeReader {
  /** Epoch milliseconds, from the first of `fields` that holds a readable time. */
  (record: LogRecord): number | undefined;
  /** Dotted paths. */
  fields: string[];
  toMs(value: unknown): number | undefined;
  /** Says why a record has no time. */
  explain(record: LogRecord): string;
}

/** NaN unless both characters are digits. */
function twoDigits(text: string, at: number): number {
  const tens = text.charCodeAt(at) - 48;
  const ones = text.charCodeAt(at + 1) - 48;
  return tens >= 0 && tens <= 9 && ones >= 0 && ones <= 9 ? tens * 10 + ones : Number.NaN;
}

/** 2026-01-05T10:00:00 or 2026/01/05 10:00:00, any fraction, then Z, +01:00 or no zone, read without allocating. Otherwise NaN. */
function isoMs(text: string, fromWall: (wallMs: number) => number): number {
  if ((text[4] !== '-' && text[4] !== '/') || text[7] !== text[4]) return Number.NaN;
  if ((text[10] !== 'T' && text[10] !== ' ') || text[13] !== ':' || text[16] !== ':') return Number.NaN;
  const hour = twoDigits(text, 11);
  const minute = twoDigits(text, 14);
  const second = twoDigits(text, 17);
  if (!(hour < 24 && minute < 60 && second < 60)) return Number.NaN;
  let ms = dayMs(twoDigits(text, 0) * 100 + twoDigits(text, 2), twoDigits(text, 5), twoDigits(text, 8));
  ms += ((hour * 60 + minute) * 60 + second) * 1000;
  let at = 19;
  if (text[at] === '.' || text[at] === ',') {
    for (at++; at < text.length; at++) {
      const digit = text.charCodeAt(at) - 48;
      if (digit < 0 || digit > 9) break;
      if (at < 23) ms += digit * (at === 20 ? 100 : at === 21 ? 10 : 1);
    }
  }
  if (at === text.length) return ms >= 0 ? fromWall(ms) : ms;
  const sign = text[at];
  if (sign === 'Z' && text.length === at + 1) return ms;
  if ((sign !== '+' && sign !== '-') || text.length !== at + 6 || text[at + 3] !== ':') return Number.NaN;
  const hours = twoDigits(text, at + 1);
  const minutes = twoDigits(text, at + 4);
  return hours < 24 && minutes < 60 ? ms + (sign === '+' ? -60_000 : 60_000) * (hours * 60 + minutes) : Number.NaN;
}

/** The whole time of a record that keeps its day and its time of day in two fields. */
export function joinedTime(record: LogRecord, [dateField, clockField, zoneField]: Join): unknown {
  const [date, clock] = [record[dateField], record[clockField]];
  if (typeof clock !== 'string' || (typeof date !== 'string' && typeof date !== 'number')) return clock;
  const zone = zoneField ? record[zoneField] : undefined;
  return typeof zone === 'string' && zone !== '' ? `${date} ${clock} ${zone}` : `${date} ${clock}`;
}

function whyUnreadable(value: unknown, layout: Layout): string {
  const parts = typeof value === 'string' ? splitTime(value) : undefined;
  const { zone = '' } = parts ?? {};
  if (isZoneName(zone) && fixedOffsetMs(zone) === undefined && !layout.time.zone)
    return 'may be in any of several zones; set timeZone';
  if (parts?.first && layout.time.dateOrder)
    return `is not a date in the order ${layout.time.dateOrder}; check dateOrder`;
  if (parts && layout.time.isYearUnclear && mayStartWithYear(parts))
    return 'could have the year first or last; set dateOrder';
  if (parts && !evidentOrder(parts)) return 'could have the day or the month first; set dateOrder to dmy or mdy';
  if (parts && !parts.year && Number(parts.day) === 29) return 'is no day of the year that is assumed; set year';
  if (layout.time.dayStartMs === undefined && timeOfDayMs(value) >= 0)
    return 'has a time of day but no date; if the log spans under 24 hours, set day to the date of its first line, such as 2026-01-05';
  return 'is not a time in a known form, from 1970 on';
}

/** `timeField` is a rule's own, and replaces the log's. */
export function createTimeReader(layout: Layout, timeField?: string): TimeReader {
  const fields = timeField ? [timeField] : layout.time.fields;
  const { fixedMs } = layout.time;
  if (fixedMs !== undefined) return Object.assign(() => fixedMs, { fields, toMs: () => fixedMs, explain: () => '' });
  const readers = fields.map(createPathReader);
  const parse = createTimeParser(layout.time);
  const fromWall = createZoneClock(layout.time.zone);
  // Neighbouring lines often share a time, or all of it but the fraction.
  let [lastText, lastSecond] = ['', ''];
  let [lastMs, lastSecondMs] = [Number.NaN, Number.NaN];

  function parseText(text: string): number {
    const fraction = text.length < 60 ? FRACTION.exec(text) : null;
    if (!fraction) return parse(text);
    const second = `${text.slice(0, fraction.index)}000${text.slice(fraction.index + 3).replace(/^\d+/, '')}`;
    if (second !== lastSecond) lastSecondMs = parse(second);
    lastSecond = second;
    return lastSecondMs + Number(fraction[0]);
  }

  function toMs(value: unknown): number | undefined {
    let ms = Number.NaN;
    if (typeof value === 'number') ms = parse(value);
    else if (typeof value === 'string') {
      ms = isoMs(value, fromWall);
      if (Number.isNaN(ms)) {
        if (value !== lastText) lastMs = parseText(value);
        lastText = value;
        ms = lastMs;
      }
    }
    return ms >= 0 ? ms : undefined;
  }

  function read(record: LogRecord): number | undefined {
    for (const reader of readers) {
      const ms = toMs(reader(record));
      if (ms !== undefined) return ms;
    }
    return undefined;
  }

  function explain(record: LogRecord): string {
    for (const [index, reader] of readers.entries()) {
      const value = reader(record);
      if (value === undefined) continue;
      const shown = typeof value === 'object' && value ? 'its value' : JSON.stringify(value).slice(0, 60);
      return `${fields[index]}: ${shown} ${whyUnreadable(value, layout)}`;
    }
    return fields.length === 1 ? `has no field ${fields[0]}` : 'has no time under a usual name; set timeField';
  }

  return Object.assign(read, { fields, toMs, explain });
}
