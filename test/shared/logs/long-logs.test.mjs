import { mkdtemp, rm, utimes, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { detectAt } from '../../../shared/aggregate/job/blobs/extent.js';
import { aggregateFiles } from '../../../shared/aggregate/local/aggregate.js';

const HOUR_MS = 3_600_000;
const LINES = 12_000;
const folder = await mkdtemp(join(tmpdir(), 'millrace-'));
afterAll(() => rm(folder, { recursive: true }));

/** Half the lines are from the first hour, which fills the log's head. The others are spread over its `hours`. */
function logOf(from, hours, pattern, header = '') {
  const lines = Array.from({ length: LINES }, (_, n) => {
    const ms = Date.parse(from) + Math.max(n / LINES, (2 * n * hours) / LINES - hours) * HOUR_MS;
    const [YYYY, MM, DD, CLOCK] = new Date(ms).toISOString().split(/[-T.]/);
    return pattern.replace(/YYYY|YY|MM|DD|CLOCK/g, (part) => ({ YYYY, YY: YYYY.slice(2), MM, DD, CLOCK })[part]);
  });
  return `${header}${lines.join(' and then it went on to the next\n')}\n`;
}

async function countDays(text, modifiedAt = '2026-09-20') {
  const file = join(folder, 'app.log');
  await writeFile(file, text);
  await utimes(file, new Date(), new Date(modifiedAt));
  const rules = { days: { stats: { aggregate: ['count'] }, aggregateByMinutes: 1440 } };
  const { aggregates, warnings, ...counts } = await aggregateFiles(rules, [file], { threads: 1, timeZone: 'UTC' });
  expect(counts).toMatchObject({ records: LINES, untimed: 0, malformed: 0 });
  return [aggregates.days[0].time.slice(0, 10), aggregates.days.length, ...warnings];
}

it.each([
  ['DD/MM/YYYY CLOCK INFO done'],
  ['MM/DD/YYYY CLOCK INFO done'],
  ['YY/MM/DD CLOCK INFO done'],
  ['DD/MM/YY CLOCK INFO done'],
  ['MM/DD/YYYY CLOCK,INFO,done', '\uFEFFtime,level,message\n'],
])('finds the order of %s in lines far from the start', async (pattern, header) => {
  expect(await countDays(logOf('2026-03-04T00:00Z', 14 * 24, pattern, header))).toEqual(['2026-03-04', 14]);
});

it('does not take the last change for that of the first lines', async () => {
  const log = logOf('2026-03-04T00:00Z', 31 * 24, 'DD/MM/YYYY CLOCK INFO done');
  expect(await countDays(log, '2026-04-03T23:59Z')).toEqual(['2026-03-04', 31]);
});

it('goes by the last change, or refuses, if the whole log leaves the order open', async () => {
  const log = logOf('2026-03-04T00:00Z', 5, 'DD/MM/YYYY CLOCK INFO done');
  expect(await countDays(log, '2026-03-04T06:00Z')).toEqual(['2026-03-04', 1, expect.stringContaining('day first')]);
  await expect(countDays(log)).rejects.toThrow('Line 1: the date in time, "04/03/2026 00:00:00", is ambiguous');
});

it('refuses times of day that run on for several days after the start', async () => {
  const days = (hours) => countDays(logOf('2026-03-04T12:00Z', hours, 'CLOCK INFO done'), '2026-03-05T11:00Z');
  expect(await days(22)).toEqual(['2026-03-04', 2, expect.stringContaining('times of day but no dates')]);
  await expect(days(60)).rejects.toThrow('Further on in the log, the times of day go on for over 24 hours');
});

it('looks into a blob too, within the range that is asked for', async () => {
  const [before, log] = [
    '13/01/2026 10:00:00 INFO old\n',
    logOf('2026-03-04T00:00Z', 400, 'MM/DD/YYYY CLOCK INFO done'),
  ];
  const bytes = Buffer.from(before + log + before);
  const blob = { name: 'app.log', read: async (from, to) => bytes.subarray(from, to) };
  expect((await detectAt(blob, before.length, before.length + log.length, {})).time.dateOrder).toBe('mdy');
});
