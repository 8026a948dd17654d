// Ordinary logs that must not pass for the rarer layouts in home-made.test.mjs.
import { describe, expect, it } from 'vitest';
import { aggregateStream } from '../../../shared/aggregate/local/aggregate.js';
import { layoutWarnings } from '../../../shared/logs/warnings.js';
import { read, readCut, T } from './support.mjs';

const AT = '2026-01-05 10:00:00';
const logOf = (lines, times = 1) => `${lines.join('\n')}\n`.repeat(times);
const levelsOf = ({ records }) => [...new Set(records.map(({ level }) => level))];

describe('a time that touches a word', () => {
  it.each([
    [`${AT} INFO 开始时间：${AT}`, `${AT} INFO b`],
    [`${AT} 任务于${AT}完成`, `${AT} b`],
    [`${AT} INFO sent <at>${AT}</at>`, `${AT} INFO b`],
    [`${AT} INFO output "ok\\n${AT} ERROR died"`, `${AT} INFO b`],
    [`[${AT}] INFO Job[${AT}] done`, `[${AT}] INFO b`],
    [`[${AT}][${AT}] INFO a`, `[${AT}][${AT}] INFO b`],
  ])('starts no record in %s', async (...lines) => {
    expect((await readCut(logOf(lines, 2))).times).toEqual([T, T, T, T]);
  });

  it('starts one only where a level follows, in a log that has levels', async () => {
    const log = await readCut(logOf([`${AT} INFO a${AT} WARN due2030-01-01 00:00:00 b`]));
    expect([log.times, layoutWarnings(log.layout)]).toEqual([[T, T], []]);
  });
});

it.each([
  ['records with no line ends or levels', `[${AT}] a[${AT}] b\n`, 'Line ends seem to be missing'],
  ['days with no time', '2026-01-05 backup done\n', 'count at midnight'],
  ['long records', logOf([`Starting job at ${AT}`, ...Array(12).fill('copied')], 3), 'start with "Starting"'],
])('warns of how it reads %s', async (_, text, warning) => {
  const rules = { all: { stats: { aggregate: ['count'] } } };
  const { warnings } = await aggregateStream(rules, [Buffer.from(text)], { threads: 1 });
  expect(warnings).toEqual([expect.stringContaining(warning)]);
});

it('reads every line of a log of days, though a number may start its message', async () => {
  const { times } = await readCut(logOf([...Array(19).fill('2026-01-05 ok'), '2026-01-06 404 pages']));
  expect(times).toHaveLength(20);
});

it.each([
  '2026-01-05 Duration: 00:12:00 ok',
  '2026-01-05 10.15 INFO ok',
  '2026-01-05T10 INFO ok',
  `  ${AT} INFO outer\n    ${AT} INFO inner`,
])('refuses %s', async (line) => {
  await expect(read(logOf([line], 3))).rejects.toMatchObject({ name: 'InvalidInputError' });
});

it.each([
  ['comments', `# Run ${AT}\nstep took 0:12\n`.repeat(2)],
  ['not indented', `    ${AT} item\n${`INFO ${AT} batch\n    2020-01-01 00:00:00 item\n`.repeat(2)}`],
  ['followed by lengths of time', `${AT} INFO report\n2025-12-01 total: 01:02:03\n`.repeat(2)],
])('finds the records that are %s', async (_, text) => {
  expect((await readCut(text)).times).toEqual([T, T]);
});

it.each([
  ['connect failed,error code 5', 'get user,info is empty', 'ok'],
  ['Starting with LogLevel=Debug', 'moved ticket 5 severity=critical'],
  ['shipped order ORD1234E: ok', 'ok'],
  ['orders I id=1', 'orders U id=1', 'orders D id=1'],
  ['Scanning C:\\data', 'Scanning D:\\data', 'Scanning E:\\data'],
  ['GET /home 200', 'GET /info 200', 'GET /error 200'],
  ['command start by ann', 'command info by ann', 'command debug by ann'],
])('finds no level in %s', async (...messages) => {
  const lines = messages.map((message) => `${AT} ${message}`);
  expect(levelsOf(await read(logOf(lines, 20)))).toEqual([undefined]);
});

it("keeps to a level's column where a thread's name has several parts", async () => {
  const lines = ['INFO', 'WARN', 'AUDIT'].map((level) => `${AT} [main] ${level} a`);
  const log = await read(logOf(lines, 200) + logOf([`${AT} [db-error] INFO a`, `${AT} [db-1] AUDIT a`]));
  expect(levelsOf(log)).toEqual(['INFO', 'WARN', 'AUDIT']);
});
