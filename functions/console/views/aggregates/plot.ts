import type { Bucket } from '../../../../shared/aggregate/types.js';
import { groupText } from '../../text/format.js';
import type { Column } from './columns.js';

/** Past this the times are not filled in, so two buckets that are years apart cost nothing. */
const MAX_GRID_POINTS = 200_000;
export const OTHER = '(other)';

/** Some groups' buckets at one step. */
export interface Timeline {
  stepMinutes: number;
  /** Some records are in the overflow group, so a group may have had some at a time at which it has no bucket. */
  isPartial: boolean;
  /** With those at which no group has a bucket. */
  timesMs: number[];
  /** Where each bucket's time stands in `timesMs`. */
  places: Map<string, number>;
  /** By `keyOf`, oldest first. */
  groups: Map<string, Bucket[]>;
}

export interface Plot {
  timesMs: number[];
  /** Beside a line that spiked, the others are faint. */
  series: { label: string; isOther: boolean; isFaint: boolean; values: (number | null)[] }[];
  /** Spikes that are too short for the step. A value is left out where it cannot be set against the line's. */
  peaks: { line: number; timeMs: number; value: number | undefined }[];
  column: Column;
  /** The levels to draw across it. */
  levels: { value: number; label: string }[];
}

export const keyOf = ({ group, overflow }: Pick<Bucket, 'group' | 'overflow'>): string =>
  overflow ? OTHER : JSON.stringify(group ?? null);

/** A group's value as it is shown, and as a link names it. */
export const valueText = ({ group, overflow }: Bucket, path: string): string =>
  overflow ? OTHER : groupText(group?.[path]) || '(empty)';

export function labelOf(bucket: Bucket): string {
  const paths = Object.keys(bucket.group ?? {});
  return bucket.overflow ? OTHER : paths.map((path) => valueText(bucket, path)).join(' · ');
}

/** A day on which the clocks change is an hour off its step, so each gap is filled from its own start. */
function filled(presentMs: number[], stepMs: number): number[] {
  if (((presentMs.at(-1) ?? 0) - (presentMs[0] ?? 0)) / stepMs > MAX_GRID_POINTS) return presentMs;
  return presentMs.flatMap((timeMs, index) => {
    const length = Math.max(1, Math.round(((presentMs[index + 1] ?? timeMs) - timeMs) / stepMs));
    return length === 1 ? timeMs : Array.from({ length }, (_, count) => timeMs + count * stepMs);
  });
}

export function toTimeline(buckets: Bucket[], stepMinutes: number, isPartial = false): Timeline {
  const groups = new Map<string, Bucket[]>();
  const present = new Map<string, number>();
  for (const bucket of buckets) {
    const key = keyOf(bucket);
    if (!groups.get(key)?.push(bucket)) groups.set(key, [bucket]);
    if (!present.has(bucket.time)) present.set(bucket.time, Date.parse(bucket.time));
  }
  const timesMs = filled(
    [...present.values()].sort((a, b) => a - b),
    stepMinutes * 60_000,
  );
  const placeOf = new Map(timesMs.map((timeMs, index) => [timeMs, index]));
  const places = new Map([...present].map(([time, timeMs]) => [time, placeOf.get(timeMs) as number]));
  return { stepMinutes, isPartial, timesMs, places, groups };
}

/** A time with no bucket is a gap, or a zero for a count or a sum. */
export function valuesOf(
  { timesMs, places, groups, isPartial }: Timeline,
  key: string,
  column: Column,
): (number | null)[] {
  const values = new Array<number | null>(timesMs.length).fill(
    column.addsUp && !column.bounds && !isPartial ? 0 : null,
  );
  for (const { time, stats } of groups.get(key) ?? []) {
    const value = stats[column.name];
    values[places.get(time) as number] = typeof value === 'number' ? value : null;
  }
  return values;
}
