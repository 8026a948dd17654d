import { afterAll, beforeAll, expect, it } from 'vitest';
import { querySpikes } from '../../../../shared/aggregate/job/queries/spikes.js';
import { aggregation } from '../../../support/aggregation.mjs';
import { testServices } from '../../../support/services.mjs';
import { startStorage } from '../../../support/stack.mjs';

const START_MS = Date.parse('2026-01-01T00:00Z');
const DAY = 1440;
const iso = (minute) => new Date(START_MS + minute * 60_000).toISOString();

let seed = 25;
function random() {
  seed = (seed * 48_271) % 2_147_483_647;
  return seed / 2_147_483_647;
}
const normal = () => Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());

/** A record every few minutes for 49 days. `spread` is that of the logarithm of its duration. */
function group(path, everyMinutes, spread, change = () => ({})) {
  return Array.from({ length: (49 * DAY) / everyMinutes }, (_, index) => {
    const minute = index * everyMinutes;
    const { times = 1, status = 200 } = change(minute);
    return { time: iso(minute), path, status, ms: Math.round(100 * times * Math.exp(spread * normal())) };
  });
}
const during = (from, minutes, change) => (minute) => (minute >= from && minute < from + minutes ? change : {});
const records = [
  group('/slow', 8, 0.5, during(20 * DAY, 40, { times: 12 })),
  group('/failing', 8, 0.5, during(30 * DAY, 40, { status: 503 })),
  group('/timeouts', 8, 0.3, () => (random() < 0.003 ? { times: 300, status: 504 } : {})),
  ...[8, 20, 60].map((minutes) => group(`/uneven-${minutes}`, minutes, 1.2)),
].flat();

let storage, app;
const spikesIn = async (query) => (await querySpikes(app.services, 'r', query)).items;

beforeAll(async () => {
  storage = await startStorage();
  app = aggregation(testServices(storage, { MILLRACE_THREADS: '1' }));
  const aggregate = [
    { name: 'errors', stat: 'count', $filter: { status: { $gte: 500 } } },
    { name: 'p95', stat: 'p95', field: 'ms' },
    'count',
    { name: 'rate', formula: 'errors / count' },
  ];
  await app.put('r', { groupBy: ['path'], stats: { aggregate } });
  await storage.upload('logs', 'a.log', records.map((record) => JSON.stringify(record)).join('\n'));
  await app.run({ blob: 'logs/a.log' });
});
afterAll(async () => {
  await app.services.close();
  await storage.stop();
});

it('finds 40 slow minutes in 49 days, and takes neither a timeout nor a wide spread for a spike', async () => {
  const slow = records.filter(
    ({ path, time }) => path === '/slow' && time >= iso(20 * DAY) && time < iso(20 * DAY + 40),
  );
  const [spike, ...others] = await spikesIn({ stat: 'p95' });
  expect(others).toEqual([]);
  expect(spike).toMatchObject({ group: { path: '/slow' }, value: Math.max(...slow.map(({ ms }) => ms)) });
  expect([iso(20 * DAY), iso(20 * DAY + 15), iso(20 * DAY + 30)]).toContain(spike.time);
  expect(spike.usual / 130).toBeCloseTo(1, 0);
});

it('finds it too where it is a tenth of the range, and not outside the range', async () => {
  const around = { from: iso(20 * DAY - 240), to: iso(20 * DAY + 240) };
  expect(await spikesIn({ stat: 'p95', ...around })).toMatchObject([{ group: { path: '/slow' } }]);
  expect(await spikesIn({ stat: 'p95', from: iso(21 * DAY), to: iso(25 * DAY) })).toEqual([]);
});

it('finds a rate that is usually 0', async () => {
  expect(await spikesIn({ stat: 'rate' })).toMatchObject([{ group: { path: '/failing' }, value: 1 }]);
});

it('names the statistics when asked for another', async () => {
  await expect(spikesIn({ stat: 'p96' })).rejects.toThrow('stat: must be one of errors, p95, count, rate');
});
