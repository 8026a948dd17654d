import { type StatisticUnit, unitOf } from '../../../../shared/aggregate/output/units.js';
import type { Rule } from '../../../../shared/aggregate/rule.js';
import { type Statistic, statisticsOf } from '../../../../shared/aggregate/statistics.js';
import { formatBytes, formatValue } from '../../text/format.js';

const OPERATORS = { $gt: '>', $gte: '≥', $lt: '<', $lte: '≤' } as const;
type Operator = keyof typeof OPERATORS;

const MS_IN = { ns: 1e-6, us: 1e-3, ms: 1, s: 1000 };
const TIME_UNITS = [
  [3_600_000, 'h'],
  [60_000, 'min'],
  [1000, 's'],
  [1, 'ms'],
  [1e-3, 'µs'],
] as const;

const threeDigits = new Intl.NumberFormat('en', { maximumSignificantDigits: 3 });
const percent = new Intl.NumberFormat('en', { style: 'percent', maximumSignificantDigits: 3 });

/** A statistic, with what it takes to show it. */
export interface Column extends Omit<Statistic, 'unit'> {
  unit?: StatisticUnit;
  /** Its name, less a unit of time: each value is shown in the one that suits it. */
  label: string;
  /** Each threshold's comparisons, all of which must hold. */
  thresholds: [Operator, number][][];
}

function labelOf(statistic: Statistic, all: Statistic[]): string {
  const short = statistic.name.replace(/_(seconds|ms)$/, '');
  return unitOf(statistic, all) && all.filter(({ name }) => name.startsWith(short)).length === 1
    ? short
    : statistic.name;
}

export function columnsOf(rule: Pick<Rule, 'stats' | 'derive' | 'thresholds'>): Column[] {
  return statisticsOf(rule).map((statistic, _, all) => ({
    ...statistic,
    unit: unitOf(statistic, all),
    label: labelOf(statistic, all),
    thresholds: (rule.thresholds ?? [])
      .filter(({ stat }) => stat === statistic.name)
      .map((threshold) => Object.entries(threshold).filter(([key]) => key in OPERATORS) as [Operator, number][]),
  }));
}

function formatMs(ms: number): string {
  const [size, name] = TIME_UNITS.find(([each]) => Math.abs(ms) >= each * 0.9995) ?? TIME_UNITS[ms ? 4 : 3];
  return `${threeDigits.format(ms / size)} ${name}`;
}

export function formatStat(column: Column, value: unknown): string {
  const { unit, kind } = column;
  if (kind === 'histogram' && value && typeof value === 'object') {
    const bounds = Object.entries(value).sort(([a], [b]) => (a === '+Inf' ? 1 : b === '+Inf' ? -1 : +a - +b));
    return bounds
      .map(
        ([bound, count]) =>
          `${bound === '+Inf' ? 'all' : `≤${unit ? formatStat(column, Number(bound)) : bound}`}: ${formatValue(count)}`,
      )
      .join(' · ');
  }
  if (typeof value !== 'number' || !unit) return formatValue(value);
  if (unit === 'share') return percent.format(value);
  return unit === 'bytes' ? formatBytes(value) : formatMs(value * MS_IN[unit]);
}

/** Plain, if the rule has no statistic of that name. */
export function formatNamed(columns: Column[], stat: string, value: unknown): string {
  const column = columns.find(({ name }) => name === stat);
  return column ? formatStat(column, value) : formatValue(value);
}

/** `p95 of request_time` */
export const subjectOf = (column: Column): string =>
  column.field && column.kind !== 'count' && column.name !== column.field
    ? `${column.label} of ${column.field}`
    : column.label;

export const formatComparison = (column: Column, [operator, level]: [Operator, number]): string =>
  `${OPERATORS[operator]} ${formatStat(column, level)}`;

export function isPastThreshold({ thresholds }: Column, value: unknown): boolean {
  if (typeof value !== 'number') return false;
  const holds = ([operator, level]: [Operator, number]) =>
    ({ $gt: value > level, $gte: value >= level, $lt: value < level, $lte: value <= level })[operator];
  return thresholds.some((comparisons) => comparisons.every(holds));
}

/** The statistic that counts all of a group's records, if the rule has one. */
export const countOf = (columns: Column[]): Column | undefined =>
  columns.find(({ kind, $filter }) => kind === 'count' && !$filter);

/** What a rule was most likely made to watch. */
export const mainOf = (columns: Column[]): Column =>
  columns.find(({ thresholds }) => thresholds.length > 0) ??
  columns.find(({ percent }) => percent === 95) ??
  columns.find(({ kind }) => kind === 'percentile') ??
  (columns[0] as Column);

/** Whether a longer period may have a larger value for no other reason, so that a bucket's threshold does not fit it. */
export const growsWithStep = ({ addsUp, kind, unit }: Column): boolean =>
  addsUp || kind === 'distinct' || kind === 'calc' || (kind === 'formula' && !unit);
