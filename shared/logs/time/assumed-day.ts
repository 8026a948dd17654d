import { DAY_MS, MINUTE_MS } from '../../base/time.js';
import type { Layout } from '../types.js';
import { createZoneOffset } from './zone.js';

/** Some file systems round a file's time down. */
const SLACK_MS = MINUTE_MS;

/** The last day on which a clock showed `clockMs` before a file was written. A program's clock is usually the machine's. */
export function dayBefore(modifiedAtMs: number, clockMs: number, zone: string | undefined): string {
  const offsetMs = zone
    ? createZoneOffset(zone)(modifiedAtMs)
    : -new Date(modifiedAtMs).getTimezoneOffset() * MINUTE_MS;
  return toDay(modifiedAtMs + offsetMs + SLACK_MS - clockMs);
}

const toDay = (ms: number) => new Date(Math.floor(ms / DAY_MS) * DAY_MS).toISOString().slice(0, 10);

export function assumedDayWarnings({ time }: Layout): string[] {
  if (!time.isDayAssumed || time.fixedMs !== undefined) return [];
  return [
    `The log has times of day but no dates. Going by when the file was last changed, it is taken to start on ${toDay(time.dayStartMs ?? 0)} and to span under 24 hours. If that is wrong, set day`,
  ];
}
