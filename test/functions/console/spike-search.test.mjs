import { expect, it } from 'vitest';
import { Answer } from '../../../functions/console/views/aggregates/answer.js';
import { UTC_CLOCK } from '../../../functions/console/views/aggregates/clock.js';

it.each([
  [1005, 1],
  [1050, 2],
])('with 1,000 records and then %i, searches for spikes %i times', async (later, expected) => {
  const rule = { name: 'all', version: 1, aggregateByMinutes: 1, stats: { aggregate: ['count'] } };
  let searches = 0;
  const client = { get: async () => ({ items: [], search: ++searches }) };
  const [first, second] = [1000, later].map((count) =>
    Object.assign(new Answer(client, rule, {}, UTC_CLOCK, { fromMs: 0, toMs: 60_000 }), {
      rows: [{ stats: { count } }],
    }),
  );
  await first.spikesIn(first.columns[0]);
  second.takeSpikesFrom(first);
  expect((await second.spikesIn(second.columns[0])).result.search).toBe(expected);
});

it('searches again after a search that failed', async () => {
  const rule = { name: 'all', version: 1, aggregateByMinutes: 1, stats: { aggregate: ['count'] } };
  const replies = [() => Promise.reject(new Error('busy')), async () => ({ items: [] })];
  const [first, second] = replies.map((get) =>
    Object.assign(new Answer({ get }, rule, {}, UTC_CLOCK, { fromMs: 0, toMs: 60_000 }), {
      rows: [{ stats: { count: 1000 } }],
    }),
  );
  await first.spikesIn(first.columns[0]);
  second.takeSpikesFrom(first);
  expect(await second.spikesIn(second.columns[0])).toEqual({ result: { items: [] } });
});
