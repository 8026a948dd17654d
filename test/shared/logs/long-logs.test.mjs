import { mkdtemp, rm, utimes, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, describe, expect, it, vi } from 'vitest';
import { detectAt } from '../../../shared/aggregate/job/blobs/extent.js';
import { aggregateFiles } from '../../../shared/aggregate/local/aggregate.js';
import { wholeOf } from '../../../shared/logs/detect/options.js';
import { read } from './support.mjs';

const HOUR_MS = 3_600_000;
const LINES = 12_000;
const folder = await mkdtemp(join(tmpdir(), 'millrace-'));
afterAll(() => rm(folder, { recursive: true }));

/** Half the lines are from the first hour, which fills the log's head. The others are spread over its `hours`. */
function logOf(from, hours, pattern, header = '') {
  const lines = Array.from({ length: LINES }, (_, n) => {
    const ms = Date.parse(from) + Math.max(n / LINES, (2 * n * hours) / LINES - hours) * HOUR_MS;
    const [YYYY, MM, DD, CLOCK] = new Date(ms).toISOString().split(/[-T.]/);
    const Mon = new Date(ms).toUTCString().slice(8, 11);
    return pattern.replace(
      /YYYY|YY|MM|Mon|DD|CLOCK/g,
      (part) => ({ YYYY, YY: YYYY.slice(2), MM, Mon, DD, CLOCK })[part],
    );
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

async function readWhole(text, options) {
  const { layout, times } = await read(text, { ...options, whole: wholeOf(Buffer.from(text)) });
  const warnings = [layout.time.assumption, ...(layout.text?.doubts ?? [])].filter(Boolean);
  return { times, days: [times[0]?.slice(0, 10), times.at(-1)?.slice(0, 10)], warnings };
}

describe('times with no year', () => {
  const syslog = (from, days) => logOf(from, days * 24, 'Mon DD CLOCK web sshd[1]: done');
  const on = (day) => vi.useFakeTimers({ toFake: ['Date'], now: Date.parse(day) });
  afterEach(() => vi.useRealTimers());

  it.each([
    ['2026-03-01', 295, { fileName: 'export-2026-12-20.log' }, '2026-12-20'],
    ['2024-03-01', 295, { fileName: 'export-2024-12-20.log' }, '2024-12-20'],
    ['2026-01-09', 340, {}, '2026-12-14'],
    ['2023-03-01', 340, { year: 2023 }, '2024-02-03'],
    ['2023-03-01', 10, { modifiedAtMs: Date.parse('2023-03-11') }, '2023-03-10'],
    ['2026-03-01', 10, { modifiedAtMs: Date.parse('1980-01-01') }, '2026-03-10'],
  ])('run on from %s for %i days, given %j', async (from, days, options, to) => {
    on('2026-12-21');
    expect(await readWhole(syslog(from, days), options)).toMatchObject({ days: [from, to], warnings: [] });
  });

  it.each([
    ['2025-11-09', 100, '2026-02-16'],
    ['2025-06-09', 263, '2026-02-26'],
  ])('run on from %s, past this date a year ago, with a warning', async (from, days, to) => {
    on('2026-12-21');
    const warnings = [expect.stringContaining('taken to start in 2025')];
    expect(await readWhole(syslog(from, days))).toMatchObject({ days: [from, to], warnings });
  });

  it.each([
    [['Dec 10', 'Dec 20', 'Jan  1'], 1],
    [['Dec 10', 'Dec 25', 'Dec 11', 'Dec 26', 'Dec 12', 'Dec 27'], 0],
    [['Jan 10', 'Jan 11', 'Sep 20', 'Sep 21'], 0],
    [['May  1', 'Jun 20', 'Aug 10', 'Oct  1', 'Nov 20', 'May  1', 'Jun 20', 'Aug 10', 'Oct  1', 'Nov 20'], 0],
  ])('stay in the last twelve months, with a wrong clock, a gap or a second host: %j', async (days, warned) => {
    on('2026-12-21');
    const { times, warnings } = await readWhole(days.map((day) => `${day} 10:00:00 web cron: a\n`).join(''));
    const expected = days.map((day) => (/Dec 2[5-7]/.test(day) ? '2025' : '2026'));
    expect([times.map((time) => time.slice(0, 4)), warnings.length]).toEqual([expected, warned]);
  });

  it('are warned of if they span over a year', async () => {
    expect((await readWhole(syslog('2025-06-09', 430))).warnings).toEqual([expect.stringContaining('twelve months')]);
  });

  it.each(['2026-10-30', '2026-11-01'])('have the month first, despite points, from %s', async (from) => {
    const { days } = await readWhole(logOf(from, 72, '[MM.DD CLOCK] chrome.exe - open'), { year: 2026 });
    expect([days[0], Date.parse(days[1]) - Date.parse(from)]).toEqual([from, 48 * HOUR_MS]);
  });
});

describe('what starts far into a log', () => {
  const own = (n) => `2025-12-31 10:${10 + Math.floor(n / 300)}:00,000 INFO the first logger has done its work\n`;
  const withLate = (line, every = 10) =>
    Array.from({ length: LINES }, (_, n) => own(n) + (n > LINES / 2 && n % every === 0 ? line : '')).join('');

  it("takes a second logger's order of dates from the first, and guesses at none", async () => {
    const log = withLate('25/12/31 10:40:00 INFO Executor: done\n');
    expect(new Set((await readWhole(log)).times.map((time) => time.slice(0, 10)))).toEqual(new Set(['2025-12-31']));
    expect(new Set((await read(log)).times.map((time) => time?.slice(0, 4)))).toEqual(new Set(['2025', undefined]));
  });

  it('takes the year of times that have none from the first logger', async () => {
    const { times } = await read(withLate('E0101 10:00:00.000000 1 a.go:1] failed\n').replaceAll('2025-', '2019-'));
    expect(new Set(times.map((time) => time.slice(0, 10)))).toEqual(new Set(['2019-12-31', '2020-01-01']));
  });

  it.each([
    ['INFO:     192.0.2.1:5555 - "GET / HTTP/1.1" 200 OK\n', 1, 'starts with a level but has no time'],
    ['2019-04-15 10:00:00 | ann | paid\n', 10, 'is read as a record, but is much older'],
  ])('warns of %j', async (line, every, warning) => {
    const { warnings } = await readWhole(withLate(line, every));
    expect(warnings).toEqual([expect.stringContaining(`A line far into the log ${warning}`)]);
  });

  it('has no doubt about stack traces that a sample starts in', async () => {
    const trace = 'java.io.IOException: closed\n\tat a.B.c(B.java:1)\nERROR: no such key\n'.repeat(3);
    expect((await readWhole(withLate(trace, 1))).warnings).toEqual([]);
  });
});
