import { InvalidInputError } from '../../../base/errors.js';
import { DAY_MS, MINUTE_MS } from '../../../base/time.js';
import { createPathReader } from '../../path.js';
import {
  createTimeParser,
  evidentOrder,
  mayStartWithYear,
  splitTime,
  type TimeParts,
  timeOfDayMs,
} from '../../time/forms.js';
import type { DateOrder, LogRecord, TimeLayout } from '../../types.js';
import type { DetectOptions } from '../options.js';
import type { Contents } from '../sample.js';
import {
  type FoundOrder,
  guessedOrder,
  orderOfFile,
  orderOfNeighbours,
  orderOfOtherFields,
  orderShownBy,
  passesMidnight,
} from './date-order.js';

type Records = Contents['records'];

/** Threads write their lines a little out of order. */
const DISORDER_MS = 10 * MINUTE_MS;

/** Times of day whose dates cannot be told. */
export class SeveralDaysError extends InvalidInputError {
  override name = 'InvalidInputError';
}

/** So that all the times of one minute fall on the same side of a day's or a year's start. */
export const wholeMinutes = (ms: number): number => ms - (ms % MINUTE_MS);

export function valuesOf(records: Records, fields: string[]) {
  return fields.flatMap((field) => {
    const read = createPathReader(field);
    return records
      .filter(({ record }) => read(record) !== undefined)
      .map(({ line, record }) => ({ field, line, record, value: read(record) }));
  });
}

/** The times that are written as dates, each with the pieces of some time in the same hour. */
export function datesOf(records: Records, fields: string[]) {
  const known = new Map<string, TimeParts | undefined>();
  return valuesOf(records, fields).flatMap(({ field, line, record, value }) => {
    if (typeof value !== 'string') return [];
    const hour = value.replace(/(?<=[\sT]\d\d):\d\d:\d\d(?:[.,]\d+)?/, ':00:00');
    const parts = known.get(hour) ?? splitTime(value);
    known.set(hour, parts);
    return parts ? [{ field, line, record, value, parts }] : [];
  });
}

/** Unlike the dates that sentences mention, a log's own are in order. Counts those that are. */
export function countInOrder(times: string[]): number {
  const count = (dateOrder: DateOrder) => {
    const all = times.map(createTimeParser({ fields: [], zone: 'UTC', dateOrder, yearStartMs: Date.UTC(2024, 0) }));
    return all.filter((ms, at) => ms >= (all[at - 1] ?? 0) && ms < Date.now() + 2 * DAY_MS).length;
  };
  return Math.max(count('dmy'), count('mdy'));
}

/** Whether nearly all are, with the oldest or the newest first. */
export const areInOrder = (times: string[]): boolean =>
  [times, times.toReversed()].some((each) => countInOrder(each) >= times.length * 0.9);

/** Azure's resource logs put the month first, whatever the region. */
export function isFromAzure({ resourceId, ResourceId, operationName }: LogRecord): boolean {
  const id = resourceId ?? ResourceId;
  return typeof id === 'string' && (/^\/subscriptions\//i.test(id) || operationName !== undefined);
}

/** So do the alerts of Snort and Suricata, which name a rule between these marks. */
const isFromSnort = ({ message }: LogRecord) =>
  /^(?:\[\w+\] )?\[\*\*\] \[\d+:\d+:\d+\] /.test(String(message).slice(0, 80));

/** The Azure portal's CSV follows the browser's language, and this shape, with AM or PM in capitals, is American. */
const isAmericanExport = ({ field, value }: { field: string; value: string }) =>
  / \[(?:UTC|Local Time)\]$|^TimeGenerated$/.test(field) && /^[1-9]\d?\/[1-9]\d?\/\d{4}, [\d:.]+\s[AP]M$/.test(value);

/** In 17/06/09 the day is whichever end changes more often from line to line. */
function yearPlace(dates: TimeParts[]): { place: 'first' | 'last' | 'unclear'; changes?: number } {
  const canBeFirst = (parts: TimeParts) =>
    mayStartWithYear(parts) || (parts.first === parts.year && Number(parts.other) <= 12);
  if (!dates.some(mayStartWithYear) || !dates.every(canBeFirst)) return { place: 'last' };
  const changes = (part: string) =>
    dates.filter((parts, index) => index > 0 && parts[part] !== dates[index - 1]?.[part]).length;
  const lead = changes('year') - changes('first');
  // 12/31/25 to 01/01/26 changes both, but cannot start with a year.
  return { place: lead > 0 ? 'first' : lead < 0 ? 'last' : 'unclear', changes: Math.abs(lead) };
}

/** Throws if dates could be read in two ways, and nothing shows which. */
export function findDateOrder(records: Records, fields: string[], options: DetectOptions): FoundOrder {
  const all = datesOf(records, fields);
  const dates = all.filter(({ parts }) => parts.first !== undefined);
  const ofNeighbours = orderOfNeighbours(all);
  if (ofNeighbours) return { dateOrder: ofNeighbours };
  const { place, changes } = yearPlace(dates.map(({ parts }) => parts));
  const values = dates.map(({ value }) => value);
  // A single change may be from one year to the next, on the same day.
  const inOrder = (dateOrder: DateOrder): FoundOrder =>
    changes === 1 && !passesMidnight(values.map(createTimeParser({ fields: [], zone: 'UTC', dateOrder })))
      ? guessedOrder(dateOrder, values[0] as string, 'which number changes')
      : { dateOrder };
  if (place === 'first') return inOrder('ymd');
  const [dayFirst, monthFirst, unclear] = ['dmy', 'mdy', undefined].map((order) =>
    dates.find(({ parts }) => evidentOrder(parts) === order),
  );
  // Points mostly go with the day first, but a number over 12 counts for more, and so do the signs in a date with no year.
  if (place === 'last' && dayFirst && !dates.some(({ parts }) => Number(parts.first) > 12)) {
    const shown = monthFirst ? inOrder('mdy') : !dayFirst.parts.year && orderShownBy(dates);
    if (shown) return shown;
  }
  if (place === 'last' && !dayFirst !== !monthFirst) return inOrder(dayFirst ? 'dmy' : 'mdy');
  if (records.some(({ record }) => isFromAzure(record) || isFromSnort(record))) return { dateOrder: 'mdy' };
  const ofFirstField = dates.filter(({ field }) => field === dates[0]?.field);
  if (place === 'last' && !dayFirst && dates.length > 0 && ofFirstField.every(isAmericanExport))
    return { dateOrder: 'mdy' };
  const example = place === 'unclear' ? dates.find(({ parts }) => mayStartWithYear(parts)) : unclear;
  // Another logger may write such dates further on.
  if (!example) return dates.length === 0 && all.length > 0 ? { isYearUnclear: true } : {};
  if (options.earlierOrder) return { dateOrder: options.earlierOrder };
  const own = all.filter(({ field }) => field === example.field);
  const shown = place === 'last' && !dayFirst ? (orderShownBy(own) ?? orderOfOtherFields(own)) : undefined;
  if (shown) return shown;
  const orders: DateOrder[] = place === 'unclear' ? ['dmy', 'mdy', 'ymd'] : ['dmy', 'mdy'];
  const ofFile = dayFirst && monthFirst ? undefined : orderOfFile(own, orders, options);
  if (ofFile) return ofFile;
  const choices = orders.flatMap((dateOrder) => {
    const parse = createTimeParser({ fields, dateOrder, zone: 'UTC', yearStartMs: Date.UTC(2024, 0) });
    if (!(parse(example.value) >= 0) || dates.filter(({ value }) => parse(value) >= 0).length * 2 < dates.length)
      return [];
    const day = new Date(parse(example.value)).toUTCString().slice(5, example.parts.year ? 16 : 11);
    return [{ dateOrder, day }];
  });
  if (choices.length === 0) return {};
  if (choices.length === 1) return guessedOrder(choices[0]?.dateOrder as DateOrder, example.value, 'most other dates');
  throw new InvalidInputError(
    `Line ${example.line}: the date in ${example.field}, "${example.value}", is ambiguous. Set dateOrder to ${choices.map(({ dateOrder, day }) => `${dateOrder} (${day})`).join(' or ')}`,
  );
}

/** The 24 hours that hold a log with only times of day, so that lines after midnight fall on the next day. */
export function findDayStart(
  records: Records,
  fields: string[],
  day: string,
): Pick<TimeLayout, 'dayStartMs' | 'assumption'> {
  const clocks = valuesOf(records, fields)
    .map(({ line, value }) => ({ line, ms: timeOfDayMs(value) }))
    .filter(({ ms }) => ms >= 0)
    // One that is far from both its neighbours may be a duration.
    .filter(({ ms }, at, all) => {
      const [before, after] = [all[at - 1]?.ms ?? Number.NaN, all[at + 1]?.ms ?? Number.NaN];
      return !(Math.abs(after - before) < DISORDER_MS && Math.abs(ms - before) > DISORDER_MS);
    });
  const first = clocks[0]?.ms ?? 0;
  const later = clocks.findIndex(({ ms }) => Math.abs(ms - first) > DISORDER_MS);
  const earliest = clocks.slice(0, later === -1 ? undefined : later).reduce((min, { ms }) => Math.min(min, ms), first);
  const start = Math.max(0, wholeMinutes(earliest) - MINUTE_MS);
  let [latest, overlaps] = [0, false];
  for (const { line, ms } of clocks) {
    const elapsed = (ms - start + DAY_MS) % DAY_MS;
    // A log that is rotated every day ends about when it began.
    if (elapsed < DISORDER_MS && latest > DAY_MS / 2) overlaps = true;
    // The end of summer time sets a clock back by an hour.
    else if (elapsed < latest - 60 * MINUTE_MS - DISORDER_MS || overlaps)
      throw new SeveralDaysError(
        `${Number.isFinite(line) ? `Line ${line}:` : 'Further on in the log,'} the times of day go on for over 24 hours, or are out of order, so their dates cannot be told. Split the log by day`,
      );
    latest = Math.max(latest, elapsed);
  }
  const assumption = 'The log ends at about the time of day at which it starts, so its last minutes count a day early';
  return { dayStartMs: Date.parse(day) + start, ...(overlaps && { assumption }) };
}
