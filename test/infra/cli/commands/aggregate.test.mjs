import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, expect, test } from 'vitest';
import { builtFile } from '../../../../shared/base/built.js';

const cwd = mkdtempSync(join(tmpdir(), 'millrace-aggregate-'));
afterAll(() => rmSync(cwd, { recursive: true }));

const line = (user, ms) => `${JSON.stringify({ time: '2026-01-05T10:01:00Z', user, ms })}\n`;
const files = {
  'rules.json': JSON.stringify({
    latency: {
      groupBy: ['user'],
      stats: { field: 'ms', aggregate: ['count', 'avg'] },
      thresholds: [{ stat: 'avg', $gt: 100 }],
    },
  }),
  'bad-rules.json': JSON.stringify({ r: { $filter: { a: { $grt: 1 } }, stats: { aggregate: ['count'] } } }),
  'a.log': line('ann', 1) + line('\x1b[2J', 500),
  'b.log.gz': gzipSync(`${line('ann', 2)}{"time":\n${line('ann', 2)}`),
};
for (const [name, content] of Object.entries(files)) writeFileSync(join(cwd, name), content);

const millrace = (words, input) =>
  spawnSync(process.execPath, [builtFile('infra/cli/main.js'), 'aggregate', ...words.split(' ')], {
    cwd,
    input,
    encoding: 'utf8',
  });

test('prints a table for each rule, with control characters made harmless', () => {
  const { status, stdout, stderr } = millrace('a.log b.log.gz --rules rules.json');
  expect(stdout).toBe(String.raw`latency
  time (UTC)        user       count       avg
  2026-01-05 10:00  \u001b[2J      1       500
  2026-01-05 10:00  ann            3  1.666667

Thresholds passed
  latency, 2026-01-05 10:00, \u001b[2J: avg is 500 ($gt 100)

4 records, 1 malformed, 0 untimed
`);
  expect([status, stderr]).toEqual([0, 'b.log.gz:2: malformed, is not valid JSON: {"time":\n']);
});

test('takes rules as `millrace rules --json` prints them', () => {
  const stored = { version: 2, createdAt: '2026-01-05T10:00:00.000Z', stats: { aggregate: ['count'] } };
  writeFileSync(join(cwd, 'stored.json'), JSON.stringify({ all: stored }));
  expect(JSON.parse(millrace('a.log --rules stored.json --json').stdout).aggregates.all[0].stats).toEqual({ count: 2 });
});

test('reads stdin and prints JSON', () => {
  const { status, stdout } = millrace('- --rules rules.json --json --threads 1', line('bo', 4));
  expect(status).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({
    records: 1,
    malformed: 0,
    untimed: 0,
    aggregates: { latency: [{ time: '2026-01-05T10:00:00.000Z', group: { user: 'bo' }, stats: { count: 1, avg: 4 } }] },
  });
});

test.each([
  ['a.log missing.log --rules rules.json', 'missing.log: no such file'],
  ['a.log --rules bad-rules.json', 'rule "r": $filter.a.$grt: is not an operator'],
  ['rules.json --rules a.log', 'a.log: not valid JSON'],
  ['rules.json --rules rules.json', 'rules.json: No time was found'],
])('exits 2 and names the cause: %s', (words, message) => {
  expect(millrace(words)).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining(message) });
});
