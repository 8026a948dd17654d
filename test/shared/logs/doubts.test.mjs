// A log that may have been divided into the wrong records gives a warning.
import { expect, it } from 'vitest';
import { aggregateStream } from '../../../shared/aggregate/local/aggregate.js';
import { read, T } from './support.mjs';

const at = (minute) => `2026-01-05 10:${minute}:00`;
const between = (line) => `${`${at(10)} INFO a\n`.repeat(9)}${line}\n${at(30)} INFO b\n`;

async function warningsOf(text) {
  const rules = { all: { stats: { aggregate: ['count'] } } };
  return (await aggregateStream(rules, [Buffer.from(text)], { threads: 1 })).warnings;
}

it.each([
  [between(`The backup finished at ${at(20)}`), 'Line 10 has a time, but is read as part of the record before'],
  [between('2019-03-01 08:00:00 | 17 | ann'), 'Line 10 is read as a record, but is much older'],
  [between('{"timestamp":1534918223869,"value":2}'), 'Line 10 is read as a record, but is much older'],
  [[10, 20, 30].map((minute) => `Seen at ${at(minute)} again. `).join(''), 'no line ends'],
  [`${between('')}The backup finished at ${at(50)}\n`, 'Line 12 has a time'],
  [between('step 1 ended at 2026-01-05 10:10:01\nstep 2 ended at 2026-01-05 10:10:02'), 'Line 11 has a time'],
  [between(`${at(10)} INFO saved to ${at(20)} WARN disk is full`), 'Line 10 seems to have the start of another record'],
  [between(`${at(10)} INFO body:\n {"a":1} ${at(10)} INFO sent`), 'Line 11 seems to have the start of another record'],
  [`${`${at(10)} INFO a\n`.repeat(2000)}Done at ${at(20)}\n${at(30)} INFO b\n`, 'Line 2001 has a time'],
])('warns of %#', async (text, warning) => {
  expect(await warningsOf(text)).toEqual([expect.stringContaining(warning)]);
});

it.each([
  `Date: ${at(10)}`,
  `Date: ${at(20)}`,
  `Next run at ${at(30)}`,
  `Expires: ${at(20)}`,
  'The licence is valid until 2026-09-01 00:00:00',
  `\tat job (started ${at(20)})`,
  `${at(20)} plain`,
  `${at(10)} INFO read "${at(10)} INFO a" from the file`,
  `${at(10)} INFO the last line was ${at('05')} ERROR a`,
  `${at(10)} INFO child: ${at(10)} INFO a\n${at(10)} INFO child: ${at(10)} INFO b`,
])('has no doubt about %j', async (line) => {
  expect((await read(between(line))).layout.text.doubts).toBeUndefined();
});

it('takes a time in brackets after a word such as "at" for one that a message mentions', async () => {
  const log = (message) => read(`[${at(10)}] start\n[${at(10)}] ${message} [${at(20)}] b\n[${at(30)}] done\n`);
  expect((await log('Next run at')).layout.text.doubts).toBeUndefined();
  expect((await log('Saved.')).layout.text.doubts).toEqual([expect.stringContaining('Line 2 seems')]);
});

it.each([
  'Jan 05, 2026 10:00:00 AM Main main\nINFO: ready\n',
  `${at(10)} INFO a\n${at(10)} INFO settings:\nDEBUG=false\n`,
])('finds no record without a time in %j', async (record) => {
  expect((await read(record.repeat(9))).layout.text.doubts).toBeUndefined();
});

it.each([9, 99])('warns that an error among %i requests is counted', async (count) => {
  const requests = '192.0.2.1 - - [05/Jan/2026:10:00:00 +0000] "GET / HTTP/1.1" 200 5\n'.repeat(count);
  expect(await warningsOf(requests)).toEqual([]);
  expect(await warningsOf(`${requests}2026/01/05 10:00:00 [error] open failed\n`)).toEqual([
    expect.stringContaining('filter on status'),
  ]);
});

it("reports a line with syslog's priority whose time it cannot find", async () => {
  const { malformed } = await read(`${`<190>${at(10)} sw a\n`.repeat(9)}<189>7: sw RP/0:Jan  5 10:20:00 b\n`);
  expect(malformed.map(([line]) => line)).toEqual([10]);
});

it.each([
  ['10:00AM INF ready\n10:00AM WRN slow\n', 2],
  ['[INFO] 10:00:00 ready\nloading\nstill loading\n[WARN] 10:00:00 slow\n', 2],
  ['<134>  id=wall time="2026-01-05 10:00:00" pri=6\n', 1],
  [`{"TimeGenerated [UTC]":"${T}"}\n{"TimeGenerated [UTC]":"${T}","Timestamp":"2014-12-01T00:00:00Z"}\n`, 2],
])('finds the times in %j', async (text, count) => {
  expect((await read(text, { day: '2026-01-05' })).times).toEqual(Array(count).fill(T));
});
