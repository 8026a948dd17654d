// What a log's own records, or its file, show about dates such as 03/04/2026, when no number in them is over 12.
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../base/time.js';
import { SURE_TIME } from '../../plain-text/time-patterns.js';
import { createTimeParser, evidentOrder, splitTime, type TimeParts } from '../../time/forms.js';
import type { DateOrder, LogRecord, TimeLayout } from '../../types.js';
import type { DetectOptions } from '../options.js';
import { dayMsInName } from './file-dates.js';

type Dated = { value: string; record: LogRecord; parts: TimeParts };

export type FoundOrder = Pick<TimeLayout, 'dateOrder' | 'isYearUnclear' | 'assumption'>;

const MAX_MENTION_CHARS = 500;
const MAX_SEARCHED_RECORDS = 200;
const MENTIONED_TIME = new RegExp(SURE_TIME);
/** A mentioned time may be in another zone. */
const SAME_MOMENT_MS = 14 * HOUR_MS;
/** Threads write their lines a little out of order, and the end of summer time sets a clock back. */
const DISORDER_MS = 70 * MINUTE_MS;
/** So many times in rising order are no accident. */
const MIN_RISES = 5;
const MIN_DAYS_IN_A_ROW = 3;
const ORDER_NAMES = { dmy: 'day', mdy: 'month', ymd: 'year' };

/** The first time that a record holds in its other fields. */
export function mentionIn(record: LogRecord, own: string): string | undefined {
  const texts = Object.values(record).filter((each) => typeof each === 'string' && each !== own);
  return MENTIONED_TIME.exec(texts.join('\n').slice(0, MAX_MENTION_CHARS))?.[0];
}

const stepsOf = (times: number[]) => times.slice(1).map((ms, at) => ms - (times[at] as number));

export const passesMidnight = (times: number[]): boolean =>
  stepsOf(times).some((ms, at) => ms > 0 && ms < HOUR_MS && ((times[at] as number) % DAY_MS) + ms >= DAY_MS);

/** Each is true of the times as they were meant, and hardly ever of those with the day and the month exchanged. */
const SIGNS: ((times: number[], mentions: number[]) => boolean)[] = [
  // A message repeats its own time in a clear form.
  (times, mentions) => mentions.some((ms, at) => Math.abs(ms - (times[at] as number)) < SAME_MOMENT_MS),
  (times) => {
    const steps = stepsOf(times);
    return steps.filter((ms) => ms > 0 && ms < DAY_MS).length >= MIN_RISES && steps.every((ms) => ms > -DISORDER_MS);
  },
  passesMidnight,
];

/** A job that runs once a month looks like this too, but most keep to their hour, or to the first, which reads as January. */
function areDaysInARow(times: number[]): boolean {
  const firsts = times.filter((ms, at) => Math.floor(ms / DAY_MS) !== Math.floor((times[at - 1] ?? 0) / DAY_MS));
  const hours = firsts.map((ms) => ms % DAY_MS);
  return (
    firsts.length >= MIN_DAYS_IN_A_ROW &&
    firsts.some((ms) => new Date(ms).getUTCMonth() > 0) &&
    stepsOf(firsts).every((ms) => ms > 0 && ms < 7 * DAY_MS) &&
    Math.max(...hours) - Math.min(...hours) > 2 * HOUR_MS
  );
}

/** An order that is only the likeliest, with its warning. */
export const guessedOrder = (dateOrder: DateOrder, example: string, source: string): FoundOrder => ({
  dateOrder,
  assumption: `The date in "${example}" is ambiguous. Going by ${source}, it is taken to have the ${ORDER_NAMES[dateOrder]} first. If that is wrong, set dateOrder`,
});

const isUnclear = ({ parts }: Dated) => parts.first !== undefined;

/** The one order under which the dates fall beside the clear ones that another logger wrote before or after them. */
export function orderOfNeighbours(all: Dated[]): DateOrder | undefined {
  const pairs = all.flatMap((own, at) => {
    const clear = isUnclear(own) && [all[at - 1], all[at + 1]].find((other) => other?.parts.year && !isUnclear(other));
    return clear && own.parts.year ? [[own.value, clear.value] as const] : [];
  });
  const fitting = (['dmy', 'mdy', 'ymd'] as const).filter((dateOrder) => {
    const parse = createTimeParser({ fields: [], zone: 'UTC', dateOrder });
    const near = pairs.filter(([own, clear]) => Math.abs(parse(own) - parse(clear)) < DAY_MS);
    return (
      near.length * 2 > pairs.length &&
      all.every(({ value, parts }) => !parts.first || !parts.year || parse(value) >= 0)
    );
  });
  return fitting.length === 1 ? fitting[0] : undefined;
}

/** Undefined unless the signs agree on one order. */
export function orderShownBy(all: Dated[]): FoundOrder | undefined {
  const dates = all.filter(isUnclear);
  const timesIn = (dateOrder: 'dmy' | 'mdy') =>
    dates
      .map(({ value }) => value)
      .map(createTimeParser({ fields: [], zone: 'UTC', dateOrder, yearStartMs: Date.UTC(2024, 0) }));
  const [dayFirst, monthFirst] = [timesIn('dmy'), timesIn('mdy')];
  const parseClear = createTimeParser({ fields: [], zone: 'UTC' });
  const mentions = dates
    .slice(0, MAX_SEARCHED_RECORDS)
    .map(({ record, value }) => mentionIn(record, value) ?? '')
    .map((text) => (/^\d\d?\D\d\d?\D/.test(text) ? Number.NaN : parseClear(text)));
  const votes = [...SIGNS, areDaysInARow].map(
    (holds) => Number(holds(dayFirst, mentions)) - Number(holds(monthFirst, mentions)),
  );
  if (votes.includes(1) === votes.includes(-1)) return undefined;
  const dateOrder = votes.includes(1) ? 'dmy' : 'mdy';
  const isSure = votes.slice(0, SIGNS.length).some(Boolean);
  return isSure ? { dateOrder } : guessedOrder(dateOrder, dates[0]?.value ?? '', 'which number changes');
}

const shapeOf = (time: string) => time.replace(/\d+/g, '0').replace(/[AP]M/i, 'AM');

/** An export writes all its times alike, so another column of the same shape can show the order. */
export function orderOfOtherFields(dates: Dated[]): FoundOrder | undefined {
  const orders = new Set<ReturnType<typeof evidentOrder>>();
  for (const { value, record, parts } of dates.slice(0, MAX_SEARCHED_RECORDS)) {
    const shape = shapeOf(value);
    // A day alone may be one that a person typed.
    for (const other of parts.hour === undefined ? [] : Object.values(record)) {
      const isAlike = typeof other === 'string' && other.length < 50 && other !== value && shapeOf(other) === shape;
      orders.add(isAlike ? evidentOrder(splitTime(other) ?? {}) : undefined);
    }
  }
  if (orders.has('dmy') === orders.has('mdy')) return undefined;
  return guessedOrder(orders.has('dmy') ? 'dmy' : 'mdy', dates[0]?.value ?? '', 'another field');
}

/** The one order under which the last of the dates is the day in the file's name, or that of its last change. */
export function orderOfFile(dates: Dated[], orders: DateOrder[], options: DetectOptions): FoundOrder | undefined {
  const { fileName, modifiedAtMs } = options;
  const last = dates.findLast(({ parts }) => parts.first !== undefined)?.value ?? '';
  const near = (ms: number | undefined, withinMs: number) => {
    if (ms === undefined) return undefined;
    const read = (dateOrder: DateOrder) =>
      createTimeParser({ fields: [], zone: 'UTC', dateOrder, yearStartMs: ms - 7 * DAY_MS })(last);
    const fitting = orders.filter((order) => Math.abs(read(order) - ms) <= withinMs);
    return fitting.length === 1 ? fitting[0] : undefined;
  };
  const namedMs = dayMsInName(fileName);
  const onNamedDay = near(namedMs && namedMs + DAY_MS / 2, DAY_MS / 2);
  if (onNamedDay) return { dateOrder: onNamedDay };
  const named = near(namedMs, 2 * DAY_MS);
  const dateOrder = named ?? near(modifiedAtMs, 2 * DAY_MS);
  return dateOrder && guessedOrder(dateOrder, last, named ? "the file's name" : 'when the file was last changed');
}
