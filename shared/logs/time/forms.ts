import { recentCache } from '../../base/recent-cache.js';
import { DAY_MS } from '../../base/time.js';
import type { TimeLayout } from '../types.js';
import { withUsualMarks } from './loose.js';
import { monthNumber } from './months.js';
import { endsInHalfOfDay, withUsualOffset, withUsualSpelling } from './spellings.js';
import { createZoneClock, fixedOffsetMs, isTimeZone, isZoneName, LONG_ZONE, REGION } from './zone.js';

const MAX_TIME_CHARS = 100;
const DAYS_BEFORE_MONTH = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
/** Epoch seconds are believed from 1973 to 2200, so that a duration or a count named `time` is not taken for one. */
const EPOCH_SECONDS = { min: 1e8, max: 7.258e9 };
/** A spreadsheet's day numbers for 1970, and for the years 2000 to 2063. */
const SERIAL = { epoch: 25_569, min: 36_526, max: 60_000 };

const CLOCK = String.raw`(?<hour>\d\d?)[:.](?<minute>\d\d|\d(?=:))(?:[:.](?<second>\d\d|(?<=:)\d)(?:[.,](?<fraction>\d+)|:(?<millis>\d+))?)?(?: ?(?<half>[ap])\.?m\.?)?`;
const OFFSET = String.raw`(?:(?:gmt|utc) ?)?[+-]\d\d?(?::?\d\d)?`;
const ZONE = String.raw`(?: ?(?<zone>${OFFSET}|${REGION}|${LONG_ZONE}|[a-z]{1,5})(?: [a-z]{3,5}| \(.+\)|\[.+\])?)?`;
const THEN_CLOCK = String.raw`(?:(?:[t_:,]|-(?=\d+[:.]\d+[:.])|,? (?:[@à-] |at |um )?)${CLOCK})?${ZONE}`;
const WEEKDAY = '(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?';
const YEAR = String.raw`(?<year>\d{4})`;
const ANY_YEAR = String.raw`(?<year>\d{4}|\d\d)`;
const DAY = String.raw`(?<day>\d\d?)`;
const NAME = String.raw`(?<name>[a-zäéû]{3,9})\.?`;

const FORMS = [
  String.raw`${YEAR}[-/.:](?<month>\d\d?)[-/.:]${DAY}${THEN_CLOCK}`,
  String.raw`${WEEKDAY}${DAY}[-/ ]${NAME}(?! \d\d:)[-/ ]${ANY_YEAR}${THEN_CLOCK}`,
  String.raw`(?<first>\d\d?)(?<mark>[-/.])(?<other>\d\d?)\k<mark>${ANY_YEAR}${THEN_CLOCK}`,
  `${WEEKDAY}${NAME}[ -]${DAY}(?:,? |-)${YEAR}${THEN_CLOCK}`,
  `${WEEKDAY}${NAME}[ -]${DAY},? ${CLOCK}${ZONE}(?: ${YEAR}(?: ?(?<lateZone>${OFFSET}|[a-z]{1,5}))?)?`,
  String.raw`${NAME}-${DAY}-(?<year>\d\d) ${CLOCK}${ZONE}`,
  `(?<zone>[a-z]{3,4}) ${NAME} ${DAY} ${CLOCK}`,
  `${YEAR}[-/ ]${NAME}[-/ ]${DAY}${THEN_CLOCK}`,
  String.raw`(?<year>(?:19|20)\d\d)(?<month>\d\d)(?<day>\d\d)(?:[t _-]?(?<hour>\d\d):?(?<minute>\d\d)(?::?(?<second>\d\d)(?:[.,](?<fraction>\d+))?)?${ZONE})?`,
  String.raw`(?<year>(?:19|20)\d\d)(?<month>\d\d)(?<day>\d\d)[t :_-]${CLOCK}${ZONE}`,
  // Hadoop and MySQL; klog; Redis; logcat; a day and a month in unknown order.
  String.raw`(?<year>\d\d)(?<month>\d\d)(?<day>\d\d) (?<hour>\d\d?):?(?<minute>\d\d):?(?<second>\d\d)(?:[.,](?<fraction>\d+))?`,
  String.raw`(?<month>\d\d)(?<day>\d\d) ${CLOCK}`,
  `${WEEKDAY}${DAY}[-/ ]${NAME}[ :]${CLOCK}${ZONE}(?: ${YEAR})?`,
  String.raw`(?<month>\d\d)-(?<day>\d\d) (?=[\d:]{8}\.\d{3})${CLOCK}${ZONE}`,
  String.raw`(?<first>\d\d)(?<mark>[-/.])(?<other>\d\d)[ -](?=\d+:\d+:)${CLOCK}${ZONE}`,
].map((form) => new RegExp(`^${form}$`, 'i'));

const TIME_OF_DAY = new RegExp(String.raw`^(?=\d\d?:)${CLOCK}${ZONE}$`, 'i');

/** The pieces of a written time. `first` and `other` are a day and a month in unknown order. */
export type TimeParts = Partial<Record<string, string>>;

function partsOf(text: string): TimeParts | undefined {
  for (const form of FORMS) {
    const parts = form.exec(text)?.groups;
    if (parts?.name && monthNumber(parts.name) === 0) continue;
    if (parts) return parts.lateZone ? { ...parts, zone: parts.lateZone } : parts;
  }
  return undefined;
}

export function splitTime(text: string): TimeParts | undefined {
  if (text.length > MAX_TIME_CHARS || !/\d/.test(text)) return undefined;
  const tidy = text.trim().replace(/\s{2,}|[^\S ]/g, ' ');
  const parts = partsOf(withUsualOffset(tidy));
  if (parts && !(parts.zone && /^[a-z]{2}/i.test(parts.zone) && endsInHalfOfDay(tidy))) return parts;
  const usual = withUsualSpelling(tidy);
  const respelled = usual === tidy ? undefined : partsOf(usual);
  const loose = respelled ? undefined : withUsualMarks(usual);
  return loose ? partsOf(loose) : respelled;
}

/** The pieces of a time of day that has no date. */
const splitClock = (text: string): TimeParts | undefined =>
  text.length > MAX_TIME_CHARS ? undefined : TIME_OF_DAY.exec(text)?.groups;

/** Milliseconds since midnight, or NaN for anything but a time of day alone. */
export function timeOfDayMs(value: unknown): number {
  const parts = typeof value === 'string' ? splitClock(value) : undefined;
  return parts ? clockMs(parts) : Number.NaN;
}

/** The order that a date shows by itself; `either` when it makes no difference. */
export function evidentOrder({ first, other, mark }: TimeParts): 'dmy' | 'mdy' | 'either' | undefined {
  if (Number(first) > 12) return 'dmy';
  if (Number(other) > 12) return 'mdy';
  if (first === undefined || Number(first) === Number(other)) return 'either';
  return mark === '.' ? 'dmy' : undefined;
}

/** 17/06/09 is a day in 2009 or in 2017. Points, AM or PM and a lone digit go only with a year that is last. */
export function mayStartWithYear({ first, other, year, mark, half }: TimeParts): boolean {
  if (first?.length !== 2 || year?.length !== 2 || mark === '.' || half || first === year) return false;
  // No log is from the future.
  return dayMs(fullYear(first), Number(other), Number(year)) < Date.now() + 2 * DAY_MS;
}

const fullYear = (year: string) => Number(year) + (year.length > 2 ? 0 : Number(year) < 70 ? 2000 : 1900);

/** Midnight UTC, or NaN for a day that does not exist or is before 1970. */
export function dayMs(year: number, month: number, day: number): number {
  const leap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 1 : 0;
  const start = (DAYS_BEFORE_MONTH[month - 1] ?? Number.NaN) + (month > 2 ? leap : 0);
  const end = (DAYS_BEFORE_MONTH[month] ?? Number.NaN) + (month > 1 ? leap : 0);
  if (!(year >= 1970 && day >= 1 && start + day <= end)) return Number.NaN;
  const past = year - 1;
  const leapDays = (past >> 2) - Math.floor(past / 100) + Math.floor(past / 400) - 477;
  return ((year - 1970) * 365 + leapDays + start + day - 1) * DAY_MS;
}

function clockMs({ hour = '0', minute = '0', second = '0', millis = '', half, ...parts }: TimeParts): number {
  // After a colon comes a count of milliseconds, which may have no zeros in front.
  const fraction = parts.fraction ?? millis.padStart(3, '0');
  const hours = half ? (Number(hour) % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : Number(hour);
  const isMidnight = hour === '24' && Number(minute + second + fraction) === 0;
  // A pattern may have both the 24-hour clock and AM or PM, as in 14:00 PM.
  const lastHour = half?.toLowerCase() === 'a' ? 12 : 23;
  if ((Number(hour) > lastHour && (half || !isMidnight)) || Number(minute) > 59 || Number(second) > 60)
    return Number.NaN;
  // A leap second stays in its minute.
  const seconds = (hours * 60 + Number(minute)) * 60 + Math.min(Number(second), 59);
  return seconds * 1000 + Number(fraction.slice(0, 3).padEnd(3, '0'));
}

function wallMs(parts: TimeParts, { dateOrder, yearStartMs, dayStartMs, isYearUnclear }: TimeLayout): number {
  if (dayStartMs !== undefined && !parts.day && !parts.first) {
    return dayStartMs + ((clockMs(parts) - (dayStartMs % DAY_MS) + DAY_MS) % DAY_MS);
  }
  let [month, day] = [Number(parts.month), Number(parts.day)];
  if (parts.name) month = monthNumber(parts.name);
  let { year } = parts;
  if (parts.first && dateOrder === 'ymd') {
    if (year?.length === 4) return Number.NaN;
    if (year) [year, month, day] = [parts.first, Number(parts.other), Number(year)];
    else [month, day] = [Number(parts.first), Number(parts.other)];
  } else if (parts.first) {
    if (isYearUnclear && mayStartWithYear(parts)) return Number.NaN;
    const order = dateOrder ?? evidentOrder(parts);
    if (!order) return Number.NaN;
    [month, day] = [Number(parts.first), Number(parts.other)];
    if (order === 'dmy') [month, day] = [day, month];
  }
  const clock = clockMs(parts);
  const inYear = (full: number) => dayMs(full, month, day) + clock;
  if (year) return inYear(fullYear(year));
  if (yearStartMs === undefined) return Number.NaN;
  const firstYear = new Date(yearStartMs).getUTCFullYear();
  return inYear(firstYear) >= yearStartMs ? inYear(firstYear) : inYear(firstYear + 1);
}

function epochMs(value: number): number {
  const { min, max } = EPOCH_SECONDS;
  // Rounding to microseconds first undoes the binary error in a fraction such as .601.
  if (value >= min && value < max) return Math.floor(Math.round(value * 1e6) / 1000);
  if (value >= min * 1e3 && value < max * 1e3) return Math.floor(value);
  if (value >= min * 1e6 && value < max * 1e6) return Math.floor(value / 1e3);
  // A double holds nanoseconds only to about 256, which could put an exact millisecond in the one before.
  if (value >= min * 1e9 && value < max * 1e9) return Math.floor(Math.round(value / 1e3) / 1e3);
  return Number.NaN;
}

const regionClocks = recentCache<(wallMs: number) => number>(16);
const regionClock = (zone: string) =>
  regionClocks(zone, () => (isTimeZone(zone) ? createZoneClock(zone) : () => Number.NaN));

/** daemontools' TAI64N: seconds, which start ten ahead of the epoch's, and nanoseconds. */
const taiMs = (text: string) =>
  epochMs((Number.parseInt(text.slice(5, 17), 16) - 10) * 1000 + Math.floor(Number.parseInt(text.slice(17), 16) / 1e6));

/** Reads every known form of time as epoch milliseconds, and anything else as NaN. */
export function createTimeParser(layout: TimeLayout): (value: string | number) => number {
  const fromWall = createZoneClock(layout.zone);

  function written(text: string): number {
    const parts = splitTime(text) ?? (layout.dayStartMs === undefined ? undefined : splitClock(text));
    const wall = parts ? wallMs(parts, layout) : Number.NaN;
    if (Number.isNaN(wall)) return wall;
    if (!parts?.zone) return fromWall(wall);
    const offset = fixedOffsetMs(parts.zone);
    if (offset !== undefined) return wall - offset;
    if (parts.zone.includes('/')) return regionClock(parts.zone)(wall);
    return layout.zone && isZoneName(parts.zone) ? fromWall(wall) : Number.NaN;
  }

  function numeric(value: number): number {
    if (layout.serial && value >= SERIAL.min && value < SERIAL.max) {
      // Spreadsheets write few decimals, so 10:00:00 would come out as 09:59:59.97.
      return fromWall(Math.round((value - SERIAL.epoch) * 86_400) * 1000);
    }
    // 20260105, 202601051000 and 20260105100000 are dates; as epoch times they would be before 1977 or after 2200.
    const isDate =
      (value >= 19e6 && value < 21e6) || (value >= 19e10 && value < 21e10) || (value >= 19e12 && value < 21e12);
    return isDate ? written(String(value)) : epochMs(value);
  }

  return (value) => {
    if (typeof value === 'number') return numeric(value);
    if (/^@4000[\da-f]{20}$/.test(value)) return taiMs(value);
    // As text, nanoseconds can be cut exactly.
    if (/^\d{19}$/.test(value)) return epochMs(Number(value.slice(0, -6)));
    const digits = /^(?:\d+(?:\.\d+)?(?:e\+?\d+)?$|(?:\/Date|audit)\(([\d.]+))/i.exec(value);
    return digits ? numeric(Number(digits[1] ?? value)) : written(value);
  };
}
