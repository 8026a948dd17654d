// Finds the short stretches that a long step flattens: 40 slow minutes hardly move the p95 of half a day.
import { highRecords, LEAST_HIGH_RECORDS } from '../output/high-records.js';
import { unitOf } from '../output/units.js';
import type { Rule } from '../rule.js';
import { type Statistic, statisticsOf } from '../statistics.js';
import type { Bucket } from '../types.js';
import { MAX_GROUPS } from './schema.js';

/** A spike's peak is this many times the group's median. */
const RISE = 4;
/** Several of its records are this far above the group's ups and downs, which are wide for some and narrow for others. */
const MARGIN = 1.5;
const BINS_PER_DOUBLING = 16;
/** The p95 of ten records is just the slowest. Lower percentiles tell whether others were slow too. */
const LOWER_PERCENTS = [90, 75, 50];

export interface Spike {
  group?: Record<string, unknown> | undefined;
  /** The start of its highest bucket. */
  time: string;
  value: number;
  usual: number;
}

interface Point {
  time: string;
  value: number;
  /** Values that some of the bucket's records are known to reach. No record is in two of them. */
  reached: { value: number; records: number }[];
}

interface History {
  group: Bucket['group'];
  /** How many buckets had each value, on a scale of logarithms, so that memory does not grow with the range. */
  bins: Map<number, number>;
  /** The last few buckets, newest first. */
  recent: Point[];
  best?: { level: number; peak: Point };
}

/** The value that all of these buckets reach, and enough of their records. */
function levelOf(points: Point[]): number {
  let left = LEAST_HIGH_RECORDS;
  for (const { value, records } of points.flatMap(({ reached }) => reached).sort((a, b) => b.value - a.value)) {
    left -= records;
    if (left <= 0) return Math.min(value, ...points.map((point) => point.value));
  }
  return 0;
}

function add(history: History, point: Point): void {
  const { bins, recent } = history;
  const bin = Math.round(Math.log2(point.value) * BINS_PER_DOUBLING);
  bins.set(bin, (bins.get(bin) ?? 0) + 1);
  if (recent.unshift(point) > LEAST_HIGH_RECORDS) recent.pop();
  for (const [index, { value }] of recent.entries()) {
    const best = history.best?.level ?? 0;
    if (value <= best) return;
    const points = recent.slice(0, index + 1);
    const level = levelOf(points);
    if (level > best) history.best = { level, peak: points.reduce((a, b) => (a.value > b.value ? a : b)) };
  }
}

function quantileOf({ bins }: History, share: number): number {
  let left = [...bins.values()].reduce((sum, count) => sum + count) * share;
  for (const [bin, count] of [...bins].sort(([a], [b]) => (a < b ? -1 : 1))) {
    left -= count;
    if (left <= 0) return 2 ** (bin / BINS_PER_DOUBLING);
  }
  return 0;
}

/** `least` is what a group that is usually at 0 is measured against. */
function spikeOf(history: History, least: number): Spike[] {
  const { group, best } = history;
  const [median = 0, upper = 0, top = 0] = [0.5, 0.75, 0.95].map((share) =>
    Math.max(least, quantileOf(history, share)),
  );
  if (!best || median === 0) return [];
  // In a short range the top twentieth can be the spike itself, so it is also foretold from the quartiles.
  const ordinary = Math.min(top, Math.max(2 * median, median * (upper / median) ** 3));
  const { time, value } = best.peak;
  if (best.level < MARGIN * ordinary || value < RISE * median) return [];
  return [{ group, time, value, usual: Number(median.toPrecision(2)) }];
}

/** Percentiles of the same records share what is stored, so more can be read at will. Their names are too long for a user's. */
const lowerOf = ({ percent = 0, field, $filter }: Statistic) =>
  LOWER_PERCENTS.filter((lower) => lower < percent).map((lower) => ({
    percent: lower,
    stat: { name: `p${lower}`.padEnd(65), stat: `p${lower}`, field, $filter },
  }));

/** Takes rows in order of time, and gives each group's highest spike in one of the rule's statistics. */
export function createSpikeFinder(rule: Rule, statistic: Statistic) {
  const histories = new Map<string, History>();
  const all = statisticsOf(rule);
  // The rule's count says nothing of the records that a statistic picks for itself.
  const count = statistic.$filter ? undefined : all.find(({ kind, $filter }) => kind === 'count' && !$filter)?.name;
  const isShare = unitOf(statistic, all) === 'share';
  const least = statistic.kind === 'count' ? 2 : isShare ? 0.05 : 0;
  const lower = lowerOf(statistic);

  function toPoint({ time, stats }: Bucket, value: number): Point {
    const records = count === undefined ? 1 : Number(stats[count]);
    let above = isShare ? Math.round(value * records) : highRecords(statistic.percent, records);
    const reached = [{ value, records: above }];
    for (const { percent, stat } of lower) {
      reached.push({ value: Number(stats[stat.name]), records: highRecords(percent, records) - above });
      above = highRecords(percent, records);
    }
    return { time, value, reached };
  }

  return {
    /** What the rows must be made by. */
    rule: { ...rule, stats: { ...rule.stats, aggregate: [...rule.stats.aggregate, ...lower.map(({ stat }) => stat)] } },
    /** False if the row's group is one too many to follow. */
    add(row: Bucket): boolean {
      const { group, overflow } = row;
      const value = row.stats[statistic.name];
      if (overflow || typeof value !== 'number') return true;
      const key = JSON.stringify(group ?? null);
      if (!histories.has(key) && histories.size < MAX_GROUPS)
        histories.set(key, { group, bins: new Map(), recent: [] });
      const history = histories.get(key);
      if (history) add(history, toPoint(row, Math.max(0, value)));
      return history !== undefined;
    },
    /** The steepest first. */
    spikes: (): Spike[] =>
      [...histories.values()]
        .flatMap((history) => spikeOf(history, least))
        .sort((a, b) => b.value / b.usual - a.value / a.usual),
  };
}
