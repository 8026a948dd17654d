import { mkdtemp, rm, utimes, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { fieldsOfFile } from '../../../shared/aggregate/fields/local.js';
import { aggregateFiles, aggregateStream } from '../../../shared/aggregate/local/aggregate.js';
import { read } from './support.mjs';

const LOG = '23:50:00.120 [main] INFO ready\n00:10:00:500 [main] ERROR failed\n';
const RULES = { all: { stats: { aggregate: ['count'] }, aggregateByMinutes: 10 } };
const folder = await mkdtemp(join(tmpdir(), 'millrace-'));
const file = join(folder, 'app.log');
await writeFile(file, LOG);
await utimes(file, new Date(), new Date('2026-01-05T23:10:01Z'));
afterAll(() => rm(folder, { recursive: true }));

const timesOf = ({ aggregates }) => aggregates.all.map(({ time }) => time);

it('dates a file that has only times of day by its last change, and says so', async () => {
  const options = { timeZone: 'Europe/Berlin', threads: 1 };
  const result = await aggregateFiles(RULES, [file], options);
  expect(timesOf(result)).toEqual(['2026-01-05T22:50:00.000Z', '2026-01-05T23:10:00.000Z']);
  expect(result.warnings).toEqual([expect.stringContaining('taken to start on 2026-01-05')]);
  expect((await fieldsOfFile(file, options)).warnings).toEqual([expect.stringContaining('2026-01-05')]);
});

it.each([
  ['app.2025-03-01.0.log', '2025-03-01'],
  ['20250301.log.gz', '2025-03-01'],
  ['app.log-20250301', '2026-01-05'],
  ['from-2025-03-01-to-2025-03-09.log', '2026-01-05'],
])('dates %s to %s', async (name, day) => {
  await writeFile(join(folder, name), LOG);
  await utimes(join(folder, name), new Date(), new Date('2026-01-06T00:10:01Z'));
  const result = await aggregateFiles(RULES, [join(folder, name)], { timeZone: 'UTC', threads: 1 });
  expect([timesOf(result)[0], result.warnings]).toEqual([`${day}T23:50:00.000Z`, [expect.stringContaining(day)]]);
});

describe('an ambiguous date', () => {
  const log = '03/04/2026 10:00:00 INFO ready\n';

  it("is settled by the file's name", async () => {
    const { times, layout } = await read(log, { fileName: 'logs/app-2026-04-03.log' });
    expect([times, layout.time.assumption]).toEqual([['2026-04-03T10:00:00.000Z'], undefined]);
  });

  it("is settled by the file's last change, with a warning", async () => {
    const { times, layout } = await read(log, { modifiedAtMs: Date.parse('2026-03-04T18:00:00Z') });
    expect([times, layout.time.assumption]).toEqual([
      ['2026-03-04T10:00:00.000Z'],
      expect.stringContaining('month first'),
    ]);
  });

  it('is refused if the file is from another day', async () => {
    await expect(read(log, { fileName: 'a-2026-03-20.log', modifiedAtMs: Date.parse('2026-03-20') })).rejects.toThrow(
      'ambiguous',
    );
  });
});

it('takes a day that is given, with no warning', async () => {
  const result = await aggregateFiles(RULES, [file], { day: '2025-03-01', threads: 1 });
  expect([timesOf(result)[0], result.warnings]).toEqual(['2025-03-01T23:50:00.000Z', []]);
});

it('assumes nothing about bytes that are no file', async () => {
  await expect(aggregateStream(RULES, [Buffer.from(LOG)], { threads: 1 })).rejects.toThrow('set day');
});
