// The plain-text reader beside JSON lines, on the same events and rules. RECORDS=50000 gives a quick run.
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { aggregateFiles } from '../../dist/shared/aggregate/index.js';
import { flushDisk, median, reportTarget } from './report.mjs';

const RECORDS = Number(process.env.RECORDS ?? 1_000_000);
const ROUNDS = 5;
/** Each run names its log this many times, so that starting up weighs little. */
const REPEATS = 3;
const TRACE =
  'java.io.IOException: no answer\n\tat shop.Stock.check(Stock.java:12)\n\tat shop.Orders.run(Orders.java:40)';

const count = { aggregate: ['count'] };
const WORKLOADS = {
  'counts by level': { levels: { aggregateByMinutes: 1, groupBy: ['level'], stats: count } },
  'key=value fields': {
    statuses: {
      aggregateByMinutes: 1,
      groupBy: ['status'],
      stats: { field: 'ms', aggregate: ['count', 'sum', 'max'] },
    },
  },
  'a search of messages': { failures: { $filter: { message: { $regex: 'failed' } }, stats: count } },
};

function event(index) {
  const failed = index % 50 === 0;
  return {
    time: new Date(Date.UTC(2026, 0, 5) + index * 7).toISOString(),
    level: failed ? 'ERROR' : index % 9 === 0 ? 'WARN' : 'INFO',
    message: `[worker-${index % 16}] shop.Orders - request ${failed ? 'failed' : 'done'} for customer ${index % 9973}`,
    path: `/orders/${(index * 31) % 5000}`,
    status: failed ? 500 : 200,
    ms: (index * 17) % 900,
    ...(failed && { stack: TRACE }),
  };
}

const withTrace = (line, { stack }) => (stack ? `${line}\n${stack}` : line);
const words = ({ message, path, status, ms }) => `${message} path=${path} status=${status} ms=${ms}`;
const local = (time) => time.slice(0, -1).replace('T', ' ').replace('.', ',');
const ctime = (time) => `Mon Jan 05 ${time.slice(11, 23)}000 2026`;
const HEADERS = {
  log4j: ({ time, level }) => `${local(time)} ${level.padEnd(5)} `,
  Python: ({ time, level, ms }) => `${local(time)} - shop.${ms % 3 ? 'orders' : 'stock.items'} - ${level} - `,
  Apache: ({ time, level, ms }) => `[${ctime(time)}] [${ms % 3 ? 'core' : 'proxy'}:${level}] `,
};
const WRITERS = {
  json: (record) => JSON.stringify(record),
  ...Object.fromEntries(
    Object.entries(HEADERS).map(([name, header]) => [
      name,
      (record) => withTrace(header(record) + words(record), record),
    ]),
  ),
};

const folder = mkdtempSync(join(tmpdir(), 'millrace-bench-'));
try {
  for (const [name, write] of Object.entries(WRITERS)) {
    writeFileSync(
      join(folder, name),
      Array.from({ length: RECORDS }, (_, index) => `${write(event(index))}\n`).join(''),
    );
  }
  flushDisk();
  for (const [label, rules] of Object.entries(WORKLOADS)) {
    const seconds = Object.fromEntries(Object.keys(WRITERS).map((name) => [name, []]));
    const results = {};
    for (let round = 0; round < ROUNDS; round++) {
      for (const name of Object.keys(WRITERS)) {
        const start = performance.now();
        results[name] = await aggregateFiles(rules, Array(REPEATS).fill(join(folder, name)), { threads: 1 });
        seconds[name].push((performance.now() - start) / 1000);
      }
    }
    for (const name of Object.keys(WRITERS)) {
      const perSecond = (amount) => ((amount * REPEATS) / median(seconds[name]) / 1e6).toFixed(2);
      console.log(
        `${label}, ${name}: ${perSecond(RECORDS)} M records/s, ${perSecond(statSync(join(folder, name)).size)} MB/s`,
      );
    }
    for (const name of Object.keys(HEADERS)) {
      assert.equal(results[name].records, RECORDS * REPEATS);
      assert.deepEqual(results[name].aggregates, results.json.aggregates);
      reportTarget(`${name}'s text against JSON lines, ${label}`, median(seconds.json) / median(seconds[name]), {
        atLeast: 0.5,
      });
    }
  }
} finally {
  rmSync(folder, { recursive: true });
}
