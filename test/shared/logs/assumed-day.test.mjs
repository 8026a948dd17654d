import { mkdtemp, rm, utimes, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { fieldsOfFile } from '../../../shared/aggregate/fields/local.js';
import { aggregateFiles, aggregateStream } from '../../../shared/aggregate/local/aggregate.js';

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

it('takes a day that is given, with no warning', async () => {
  const result = await aggregateFiles(RULES, [file], { day: '2025-03-01', threads: 1 });
  expect([timesOf(result)[0], result.warnings]).toEqual(['2025-03-01T23:50:00.000Z', []]);
});

it('assumes nothing about bytes that are no file', async () => {
  await expect(aggregateStream(RULES, [Buffer.from(LOG)], { threads: 1 })).rejects.toThrow('set day');
});
