import { InvalidInputError } from '../../base/errors.js';
import { timeOfDayMs } from '../time/forms.js';
import type { TimeLayout } from '../types.js';
import type { DetectOptions } from './options.js';
import { areInOrder } from './time/dates.js';
import { looksLikeTime } from './time/fields.js';

const MAX_TRIED_ROWS = 200;
const MOST = 0.9;

const hasClock = (cell: string) => /\d:\d\d|\dT\d{6}/.test(cell) && looksLikeTime(cell);
const isDay = (cell: string) => /^(?:\w+[-/. ]\w+[-/., ]+\d+|\d{8})$/.test(cell) && looksLikeTime(cell);
const isClock = (cell: string) => timeOfDayMs(cell) >= 0;
const isEpoch = (cell: string) => /^1\d{9}(?:\.\d+|\d{3}|\d{6}|\d{9})?$/.test(cell);

/** They change, and are in order from either end. */
const areRunningTimes = (times: string[]) => new Set(times).size > 1 && areInOrder(times);

/** Where the time stands, if that is clear: in one column, or in a pair of a day and a time of day. */
function timeColumns(columns: string[], rows: string[][]): Pick<TimeLayout, 'fields' | 'join'> | undefined {
  const holding = (test: (cell: string) => boolean) =>
    columns.filter((_, at) => rows.filter((cells) => test(cells[at] ?? '')).length >= rows.length * MOST);
  const whole = holding(hasClock);
  const runsOn = (column: string) => areRunningTimes(rows.map((cells) => cells[columns.indexOf(column)] ?? ''));
  // As in plain text, the first time of a row is the row's own, unless only a later one looks it.
  if (whole.length > 1 && !runsOn(whole[0] as string) && whole.some(runsOn)) return undefined;
  if (whole.length > 0) return { fields: whole.slice(0, 1) };
  const [days, clocks] = [holding(isDay), holding(isClock)];
  if (days.length > 1 || clocks.length > 1) return undefined;
  const [[day], [clock]] = [days, clocks];
  if (day && clock) {
    // Further from the day, it may be a duration.
    const areNeighbours = Math.abs(columns.indexOf(day) - columns.indexOf(clock)) === 1;
    return areNeighbours ? { fields: [clock], join: [day, clock] } : undefined;
  }
  // An id or a phone number can pass for an epoch time, but seldom leads every row in rising order.
  const epochs = holding(isEpoch);
  const rising = rows.filter(([cell], at) => Number(cell) >= Number(rows[at - 1]?.[0] ?? 0));
  const leads = epochs[0] === columns[0] && rising.length >= rows.length * MOST;
  const found = leads ? [...days, ...epochs] : days;
  return found.length === 1 ? { fields: found } : undefined;
}

/** The time of a table whose columns have only numbers for names. Throws unless it is clear. */
export function headerlessTime(columns: string[], rows: string[][], options: DetectOptions): Partial<TimeLayout> {
  const { timeField, needsNames } = options;
  const found = timeColumns(columns, rows.slice(0, MAX_TRIED_ROWS));
  const isChosen = timeField !== undefined && columns.includes(timeField);
  if (!needsNames && (timeField ? isChosen : found)) return found ?? {};
  throw new InvalidInputError(
    `The log looks like CSV with no header row. Set columns to the names of its ${columns.length} columns, with commas between them`,
  );
}
