// The year of times that are written without one.
import { DAY_MS, MINUTE_MS } from '../../../base/time.js';
import { createTimeParser } from '../../time/forms.js';
import type { DateOrder, TimeLayout } from '../../types.js';
import type { DetectOptions } from '../options.js';
import type { Contents } from '../sample.js';
import { mentionIn } from './date-order.js';
import { datesOf, wholeMinutes } from './dates.js';
import { dayMsInName } from './file-dates.js';

const YEAR_MS = 365 * DAY_MS;
const HALF_YEAR_MS = 183 * DAY_MS;
/** A clock that is fast, or in a zone ahead of ours, does not put its lines in last year. */
const CLOCK_SLACK_MS = 2 * DAY_MS;
/** A record that is further from the line beside it is a stray, and does not tell that line's year. */
const NEIGHBOUR_MS = 7 * DAY_MS;
/** Room for lines that are older than those that were looked at. */
const EARLIER_MS = 30 * DAY_MS;
const SEVERAL_YEARS =
  'The times have no year and go on for over twelve months, so those of different years count together. Split the log, and set year';

/** A time with a year that the log itself gives: another record's, or one that a message repeats from its own line. */
function datedMs(dates: ReturnType<typeof datesOf>, dateOrder: DateOrder | undefined): number | undefined {
  const parse = createTimeParser({ fields: [], zone: 'UTC', dateOrder });
  let yearless = dates.find(({ parts }) => !parts.year)?.value ?? '';
  for (const { value, parts, record } of dates) {
    if (!parts.year) yearless = value;
    const text = parts.year ? value : mentionIn(record, value);
    const ms = text ? parse(text) : Number.NaN;
    if (!(ms >= 0)) continue;
    // Within minutes, since a message may also name a certificate's expiry or a build's date.
    const own = createTimeParser({ fields: [], zone: 'UTC', dateOrder, yearStartMs: ms - HALF_YEAR_MS })(yearless);
    const apartMs = Math.abs(own - ms);
    const isInOtherZone = apartMs < DAY_MS && (apartMs + MINUTE_MS / 2) % (15 * MINUTE_MS) < MINUTE_MS;
    const isNear = parts.year ? apartMs < NEIGHBOUR_MS : apartMs < DAY_MS / 100 || isInOtherZone;
    if (isNear && ms < Date.now() + CLOCK_SLACK_MS) return ms;
  }
  return undefined;
}

/** How long a log runs, if its times only ever move on through the calendar, or only back. Otherwise undefined. */
function spanOf(times: number[]): { spanMs: number; isNewestFirst: boolean } | undefined {
  const shortest = (ms: number) => ms - Math.round(ms / (YEAR_MS + DAY_MS)) * (YEAR_MS + DAY_MS);
  const steps = times.slice(1).map((ms, at) => shortest(ms - (times[at] as number)));
  if (steps.some((ms) => ms > CLOCK_SLACK_MS) && steps.some((ms) => ms < -CLOCK_SLACK_MS)) return undefined;
  const total = steps.reduce((sum, ms) => sum + ms, 0);
  return { spanMs: Math.abs(total), isNewestFirst: total < 0 };
}

/** Twelve months that hold the log's times, with as much room as can be for both older and newer lines. */
export function findYearStart(
  records: Contents['records'],
  fields: string[],
  { year, fileName, modifiedAtMs }: DetectOptions,
  dateOrder: DateOrder | undefined,
): Pick<TimeLayout, 'yearStartMs' | 'assumption'> {
  const dates = datesOf(records, fields);
  const yearless = dates.filter(({ parts }) => !parts.year).map(({ value }) => value);
  if (yearless.length === 0) return {};
  const timesFrom = (yearStartMs: number) =>
    yearless.map(createTimeParser({ fields, zone: 'UTC', dateOrder, yearStartMs })).filter((ms) => ms >= 0);
  const earliestOf = (times: number[], latest: number) => times.reduce((a, b) => Math.min(a, b), latest);
  // 2024 has every day of the year.
  const { spanMs = 0, isNewestFirst = false } = spanOf(timesFrom(Date.UTC(2024, 0))) ?? {};
  const newestBy = (ms: number) => timesFrom(ms + CLOCK_SLACK_MS - YEAR_MS).at(isNewestFirst ? 0 : -1) ?? ms;
  const oldestFrom = (ms: number) => timesFrom(ms).at(isNewestFirst ? -1 : 0) ?? ms;

  function ofOwnDates(): number | undefined {
    if (year) return Math.max(Date.UTC(year, 0), (timesFrom(Date.UTC(year, 0))[0] ?? 0) - HALF_YEAR_MS);
    const namedMs = dayMsInName(fileName) ?? Number.NaN;
    const isNamed =
      namedMs >= 0 && timesFrom(namedMs - HALF_YEAR_MS).some((ms) => Math.abs(ms - namedMs) < NEIGHBOUR_MS);
    const dated = datedMs(dates, dateOrder) ?? (isNamed ? namedMs : undefined);
    return dated && earliestOf(timesFrom(dated - HALF_YEAR_MS), dated) - EARLIER_MS;
  }

  function ofLastLine(): number {
    // A file's last change tells the year only if it is about when its last line was written.
    const isUntouched = modifiedAtMs !== undefined && modifiedAtMs - newestBy(modifiedAtMs) < CLOCK_SLACK_MS;
    const nowMs = isUntouched ? modifiedAtMs : Date.now();
    const startMs = nowMs + CLOCK_SLACK_MS - YEAR_MS;
    const oldestMs = newestBy(nowMs) - Math.min(spanMs, YEAR_MS - 2 * CLOCK_SLACK_MS);
    if (spanMs > 0 && oldestMs < startMs) return oldestMs - CLOCK_SLACK_MS;
    return Math.max(startMs, Math.min(earliestOf(timesFrom(startMs), nowMs) - EARLIER_MS, nowMs - HALF_YEAR_MS));
  }

  const startMs = ofOwnDates() ?? ofLastLine();
  if (spanMs > YEAR_MS - CLOCK_SLACK_MS) return { yearStartMs: wholeMinutes(startMs), assumption: SEVERAL_YEARS };
  // The room for older lines gives way to the newest.
  const fittingMs = spanMs > 0 ? oldestFrom(startMs) + spanMs + DAY_MS - YEAR_MS : startMs;
  return { yearStartMs: wholeMinutes(Math.max(startMs, isNewestFirst ? startMs : fittingMs)) };
}
