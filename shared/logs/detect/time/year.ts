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
const MAX_STEP_MS = 62 * DAY_MS;
/** Lines from fewer days may come from a machine whose clock is wrong. */
const MIN_TORN_DAYS = 3;
const SEVERAL_YEARS =
  'The times have no year and go on for over twelve months, so those of different years count together. Split the log, and set year';

const earliestOf = (times: number[], latest: number) => times.reduce((a, b) => Math.min(a, b), latest);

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

/** How long a log runs, if its times in a leap year move steadily on through the calendar. Logs that were joined, or have gaps, do not. */
function spanOf(times: number[]): number | undefined {
  const steps = times.slice(1).map((ms, at) => {
    const stepMs = ms - (times[at] as number);
    return stepMs < -HALF_YEAR_MS ? stepMs + YEAR_MS + DAY_MS : stepMs;
  });
  const isSteady = steps.every((ms) => ms > -CLOCK_SLACK_MS && ms < MAX_STEP_MS);
  return isSteady ? steps.reduce((sum, ms) => sum + ms, 0) : undefined;
}

/** The start of a year that holds these times and ends after `nowMs`, with room for both older and newer lines. */
const startBy = (nowMs: number, timesFrom: (ms: number) => number[]) => {
  const startMs = nowMs + CLOCK_SLACK_MS - YEAR_MS;
  return Math.max(startMs, Math.min(earliestOf(timesFrom(startMs), nowMs) - EARLIER_MS, nowMs - HALF_YEAR_MS));
};

/** Further on in an old log, another logger may write times with no year. */
function besideDated(last: string, dateOrder: DateOrder | undefined): Pick<TimeLayout, 'yearStartMs'> {
  const lastMs = createTimeParser({ fields: [], zone: 'UTC', dateOrder })(last);
  return lastMs < Date.now() - HALF_YEAR_MS ? { yearStartMs: lastMs - (lastMs % DAY_MS) - EARLIER_MS } : {};
}

/** Twelve months that hold the log's times. */
export function findYearStart(
  records: Contents['records'],
  fields: string[],
  { year, fileName, modifiedAtMs }: DetectOptions,
  dateOrder: DateOrder | undefined,
): Pick<TimeLayout, 'yearStartMs' | 'assumption'> {
  const dates = datesOf(records, fields);
  const yearless = dates.filter(({ parts }) => !parts.year).map(({ value }) => value);
  if (yearless.length === 0) return year ? {} : besideDated(dates.at(-1)?.value ?? '', dateOrder);
  const timesFrom = (yearStartMs: number) =>
    yearless.map(createTimeParser({ fields, zone: 'UTC', dateOrder, yearStartMs })).filter((ms) => ms >= 0);
  const firstFrom = (ms: number) => timesFrom(ms)[0] ?? ms;
  const found = (ms: number, assumption?: string) => ({ yearStartMs: wholeMinutes(ms), assumption });
  // 2024 has every day of the year.
  const steadyMs = spanOf(timesFrom(Date.UTC(2024, 0)));
  const spanMs = steadyMs !== undefined && steadyMs < YEAR_MS - NEIGHBOUR_MS - CLOCK_SLACK_MS ? steadyMs : undefined;
  const tooLong = steadyMs !== undefined && steadyMs > YEAR_MS ? SEVERAL_YEARS : undefined;
  /** The room for older lines gives way to the newest. */
  const holdingAll = (startMs: number, firstMs: number) =>
    Math.max(startMs, firstMs + (spanMs ?? 0) + DAY_MS - YEAR_MS);

  if (year) {
    const firstMs = firstFrom(Date.UTC(year, 0));
    return found(holdingAll(Math.max(Date.UTC(year, 0), firstMs - HALF_YEAR_MS), firstMs), tooLong);
  }
  const namedMs = dayMsInName(fileName) ?? Number.NaN;
  const isNamed = namedMs >= 0 && timesFrom(namedMs - HALF_YEAR_MS).some((ms) => Math.abs(ms - namedMs) < NEIGHBOUR_MS);
  const dated = datedMs(dates, dateOrder) ?? (isNamed ? namedMs : undefined);
  if (dated !== undefined) {
    const firstMs =
      spanMs === undefined
        ? earliestOf(timesFrom(dated - HALF_YEAR_MS), dated)
        : firstFrom(dated - spanMs - NEIGHBOUR_MS);
    const startMs = holdingAll(firstMs - EARLIER_MS, firstMs);
    if (timesFrom(startMs).every((ms) => ms < Date.now() + CLOCK_SLACK_MS)) return found(startMs, tooLong);
  }

  const timesBy = (ms: number) => timesFrom(ms + CLOCK_SLACK_MS - YEAR_MS);
  // A file's last change tells the year only if it is about when its last line was written.
  const isUntouched = modifiedAtMs && modifiedAtMs - Number(timesBy(modifiedAtMs).at(-1)) < CLOCK_SLACK_MS;
  const nowMs = isUntouched ? modifiedAtMs : Date.now();
  const times = timesBy(nowMs);
  const [firstMs = nowMs] = times;
  // Read as the last twelve months, a log that ran past this date a year ago seems to end before it starts.
  const torn = spanMs === undefined ? [] : times.filter((ms) => ms < firstMs - CLOCK_SLACK_MS);
  if (torn.length === 0) return found(startBy(nowMs, timesFrom), tooLong);
  const isOlder = new Set(torn.map((ms) => Math.floor(ms / DAY_MS))).size >= MIN_TORN_DAYS;
  const startYear = new Date(firstMs).getUTCFullYear() - Number(isOlder);
  const assumption = `The times have no year, and the log is taken to start in ${startYear}. If that is wrong, set year`;
  return found(isOlder ? firstMs - YEAR_MS - CLOCK_SLACK_MS : startBy(nowMs, timesFrom), assumption);
}
