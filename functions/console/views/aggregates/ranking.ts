import { highRecords, LEAST_HIGH_RECORDS } from '../../../../shared/aggregate/output/high-records.js';
import type { Spike } from '../../../../shared/aggregate/reading/spikes.js';
import { takesNumbers } from '../../../../shared/aggregate/statistics.js';
import type { Bucket } from '../../../../shared/aggregate/types.js';
import type { Column } from './columns.js';
import { keyOf, type Timeline } from './plot.js';

/** As many as there are colours that can be told apart. */
export const MAX_SERIES = 8;
/** A peak of this many times a group's usual value is worth a look. */
export const SPIKE = 4;
/** A percentile or a rate of this many records is half believed. One slow request on a rare path is no incident. */
const HALF_BELIEVED = 8;
/** A count that goes from 1 to 5 has not spiked. */
const LEAST_USUAL_COUNT = 2;
/** A group that has records in this share of the periods is a regular one, and its being there is no spike. */
const REGULAR_SHARE = 0.2;

/** How one statistic of one group went over the range. */
export interface Course {
  /** The total of a statistic that adds up, and the peak of any other. */
  size: number;
  /** How high its line goes. */
  top: number;
  /** Its peak over its usual value. */
  rise: number;
  /** Found by the app, which sees what the timeline is too coarse to show or to tell from chance. */
  spike?: Spike;
}

const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

const highest = (values: number[]) => values.reduce((most, value) => Math.max(most, value), 0);

const median = (values: number[]) => values.toSorted((a, b) => b - a)[Math.floor(values.length / 2)] ?? 0;

function pointsOf(buckets: Bucket[], column: Column, count: Column | undefined) {
  return buckets.flatMap(({ stats }) => {
    const [value, records] = [stats[column.name], count && Number(stats[count.name])];
    if (typeof value !== 'number') return [];
    const belief = records === undefined || column.addsUp ? 1 : records ** 2 / (records ** 2 + HALF_BELIEVED ** 2);
    // In a long range, every group has some period with one very slow record, or one huge one.
    const isFirm =
      records === undefined || !takesNumbers(column) || highRecords(column.percent, records) >= LEAST_HIGH_RECORDS;
    return [{ value: Math.abs(value), belief, isFirm }];
  });
}

/** By the groups' keys. `count` is the statistic that tells how many records a point stands on. */
export function coursesOf({ groups, isPartial }: Timeline, column: Column, count?: Column): Map<string, Course> {
  const all = [...groups].map(([key, buckets]) => ({ key, points: pointsOf(buckets, column, count) }));
  const everyValue = all.flatMap(({ points }) => points.map(({ value }) => value));
  const mean = sum(everyValue) / (everyValue.length || 1);
  // Periods with no record at all, such as those between two logs, say nothing about what is usual.
  const periods = new Set([...groups.values()].flatMap((buckets) => buckets.map(({ time }) => time))).size;
  const courses = all.map(({ key, points }): [string, Course] => {
    const values = points.map(({ value }) => value);
    const isUsuallyAbsent = column.addsUp && !isPartial && values.length < periods * REGULAR_SHARE;
    const usual = isUsuallyAbsent ? 0 : median(values);
    // A small count strays by about its square root.
    const strayOf = (value: number) => (column.kind === 'count' && usual > 0 ? Math.sqrt(value) : 0);
    const believed = points.map(({ value, belief }) => usual + (value - strayOf(value) - usual) * belief);
    // A value that may be one record's counts only as far as the one before it bears it out.
    const held = believed.map((value, index) =>
      points[index]?.isFirm ? value : Math.min(value, believed[index - 1] ?? 0),
    );
    // A group that is usually at 0, as errors are, is measured against the others.
    const least = column.kind === 'count' ? LEAST_USUAL_COUNT : column.unit === 'share' ? 0.05 : usual ? 0 : mean;
    return [
      key,
      {
        size: column.addsUp ? sum(values) : highest(believed),
        top: highest(values),
        rise: highest(held) / Math.max(usual, least) || 0,
      },
    ];
  });
  return new Map(courses);
}

/** Adds the spikes that the app has found in the rule's own buckets. */
export function withSpikes(courses: Map<string, Course>, spikes: Spike[]): Map<string, Course> {
  const spiked = spikes.map((spike): [string, Course] => {
    const { size = 0, top = 0, rise = 0 } = courses.get(keyOf(spike)) ?? {};
    const steepest = Math.max(rise, SPIKE, spike.value / spike.usual);
    return [keyOf(spike), { size, top: Math.max(top, spike.value), rise: steepest, spike }];
  });
  return new Map([...courses, ...spiked]);
}

/**
 * The groups to draw, of `keys` in the table's order: the largest, unless some have spiked. Then it is those, which need
 * not be large, and the first of the others that do not dwarf them.
 */
export function chooseSeries(keys: string[], courses: Map<string, Course>): string[] {
  const measure = (key: string, name: 'size' | 'top' | 'rise') => courses.get(key)?.[name] ?? -1;
  const by = (name: 'size' | 'rise') => (a: string, b: string) => measure(b, name) - measure(a, name);
  const spiked = keys.filter((key) => measure(key, 'rise') >= SPIKE).sort(by('rise'));
  if (spiked.length === 0) return keys.toSorted(by('size')).slice(0, MAX_SERIES);
  const ceiling = highest(spiked.map((key) => measure(key, 'top')));
  return [...new Set([...spiked, ...keys.filter((key) => measure(key, 'top') <= ceiling)])].slice(0, MAX_SERIES);
}
