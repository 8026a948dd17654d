// What a file's name and its last change say about dates that its lines leave open.
import { DAY_MS, MINUTE_MS } from '../../../base/time.js';
import { dayMs } from '../../time/forms.js';
import { createZoneOffset } from '../../time/zone.js';
import type { DetectOptions } from '../options.js';

/** Some file systems round a file's time down. */
const SLACK_MS = MINUTE_MS;
const DATE = /(?<!\d)(20\d\d)([-_.]?)(\d\d)\2(\d\d)(?!\d)/g;

const toDay = (ms: number) => new Date(Math.floor(ms / DAY_MS) * DAY_MS).toISOString().slice(0, 10);

/** A logger puts its lines' day before the extension. What logrotate puts after it is the day of the rotation. */
export function dayMsInName(path = ''): number | undefined {
  const stem = /^(.*?)\.(?:log|txt|out|csv|jsonl?)\b/i.exec(path.split(/[\\/]/).at(-1) as string)?.[1] ?? '';
  const days = Array.from(stem.matchAll(DATE), ([, year, , month, day]) =>
    dayMs(Number(year), Number(month), Number(day)),
  );
  return days.length === 1 && Number(days[0]) < Date.now() + DAY_MS ? days[0] : undefined;
}

/** The last day on which a clock showed `clockMs` before a file was written. A program's clock is usually the machine's. */
function dayBefore(modifiedAtMs: number, clockMs: number, zone: string | undefined): string {
  const offsetMs = zone
    ? createZoneOffset(zone)(modifiedAtMs)
    : -new Date(modifiedAtMs).getTimezoneOffset() * MINUTE_MS;
  return toDay(modifiedAtMs + offsetMs + SLACK_MS - clockMs);
}

/** The first day of a log that has only times of day, the first of which is `clockMs`. */
export function assumeDay(clockMs: number, options: DetectOptions): { day: string; assumption: string } | undefined {
  const { fileName, modifiedAtMs, timeZone } = options;
  const namedMs = dayMsInName(fileName);
  const changed = modifiedAtMs === undefined ? undefined : dayBefore(modifiedAtMs, clockMs, timeZone);
  const day = namedMs === undefined ? changed : toDay(namedMs);
  if (!day) return undefined;
  const source = namedMs === undefined ? 'when the file was last changed' : 'its name';
  const assumption = `The log has times of day but no dates. Going by ${source}, it is taken to start on ${day} and to span under 24 hours. If that is wrong, set day`;
  return { day, assumption };
}
