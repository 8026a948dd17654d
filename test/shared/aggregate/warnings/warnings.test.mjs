import { expect, test } from 'vitest';
import { addSummaries, emptySummary } from '../../../../shared/aggregate/engine/summary.js';
import { aggregateStream } from '../../../../shared/aggregate/index.js';
import { nearestPath } from '../../../../shared/aggregate/warnings/nearest.js';
import { followStream } from '../../../../shared/aggregate/warnings/stream-notes.js';
import { fieldWarnings } from '../../../../shared/aggregate/warnings/wording.js';
import { runRules, TIME, timed } from '../engine/support.mjs';

const count = { aggregate: ['count'] };
const sumOf = (field) => ({ stats: { field, aggregate: ['sum'] } });
const summaryOf = (rule, records, options) => runRules({ r: { stats: count, ...rule } }, timed(records), options);

/** They must not depend on the reader, or on where blocks end. */
function warningsOf(rule, records) {
  const [whole, ...others] = [{}, { isGeneral: true }, { blockLines: 1 }].map((options) =>
    fieldWarnings(summaryOf(rule, records, options).fields),
  );
  expect(others).toEqual([whole, whole]);
  return whole;
}

const failed = { status: { $gte: 500 } };
const derived = (how) => ({ derive: { x: { from: 'v', ...how } }, ...sumOf('x') });

test.each([
  [
    sumOf('v'),
    [{ v: '12ms' }, { v: 3 }, { v: '1.5s' }],
    /2 values of "v", such as "12ms".*"derive": \{"v": \{"from": "v", "as": "duration"\}\}/,
  ],
  [sumOf('v'), [{ v: '5M' }], /1 value of "v".*"as": "size"/],
  [sumOf('v'), [{ v: { ms: 1 } }], /"v\.ms"/],
  [sumOf('bytse'), [{ bytes: 1 }, { bytes: 2 }], /"bytse" has no value in the 2 records.*Did you mean "bytes"/],
  [{ ...sumOf('ms'), $filter: { a: 1 } }, [{ a: 2, ms: 1 }, { a: 1 }], /"ms" has no value in the 1 record/],
  [{ stats: { aggregate: [{ name: 'h', histogram: [1], field: 'v' }] } }, [{ v: 'slow' }], /1 value of "v"/],
  [{ groupBy: ['Path'] }, [{ path: '/' }], /"Path" has no value.*Did you mean "path"/],
  [
    { $filter: failed },
    [{ http: { status: 500 } }],
    /no record has "status", and the rule matched nothing.*"http\.status"/,
  ],
  [
    { $filter: { stauts: { $ne: 200 } }, groupBy: ['stauts'] },
    [{ status: 200 }],
    /no record has "stauts"\. Did you mean "status"/,
  ],
  [{ $filter: { eror: { $exists: true } } }, [{ error: 1 }], /Did you mean "error"/],
  [
    { $filter: failed },
    [{ status: '500' }, { status: '200' }, { status: 503 }, { status: '502' }],
    /2 records.*"500".*"cast": \{"status": "number"\}/,
  ],
  [{ $filter: { status: 500, ok: false } }, [{ status: '500', ok: false }], /"status": "number"/],
  [
    { $filter: { 'a.status': { $nin: [500, 503] } } },
    [{ a: [{ status: 1 }, { status: '500' }] }],
    /"a\.status": "number"/,
  ],
  [
    { $filter: { status: { $not: { $lt: 500 } } } },
    [{ status: '200' }, { status: '500' }],
    /1 record .*"200".*"number"/,
  ],
  [{ $filter: { status: '500' } }, [{ status: 500 }], /without quotes/],
  [{ $filter: { ok: true } }, [{ ok: 'true' }], /"ok": "boolean"/],
  [{ $filter: { v: { $gt: 1000 } }, cast: { v: 'number' } }, [{ v: '1.5s' }], /"as": "duration"/],
  [
    { stats: { aggregate: [{ name: 'e', stat: 'count', $filter: failed }] } },
    [{ status: '500' }],
    /"status": "number"/,
  ],
  [{ timeField: 'startedat', $filter: { a: 1 } }, [{ startedAt: 1, a: 1 }], /no record has "startedat".*"startedAt"/],
  [{ timeField: 'at' }, [{ at: 'noon' }, { at: '2026-01-05T10:00:00Z' }], /1 value of "at", such as "noon".*a time/],
  [
    derived({ as: 'duration' }),
    [{ v: 'slow' }, { v: 'slow' }],
    /2 values of "v", such as "slow", could not be read as a duration/,
  ],
  [derived({ as: 'duration' }), [{ V: '1s' }], /no record has "v"\. Did you mean "V"/],
  [derived({ regex: 'took (\\d+)' }), [{ v: 'in 5' }], /derived "x".*"in 5"/],
  [{ ...derived({ as: 'json' }), ...sumOf('x.bytse') }, [{ v: '{"bytes":1}' }], /Did you mean "x\.bytes"/],
  [{ ...derived({ regex: '(\\d+)' }), $filter: { x: { $gt: 1 } } }, [{ v: 'in 5' }], /"cast": \{"x": "number"\}/],
  [{ derive: { x: { expression: 'bytse ?? 0' } }, ...sumOf('x') }, [{ bytes: 1 }], /Did you mean "bytes"/],
  [{ derive: { route: { from: 'v', as: 'route' } }, groupBy: ['ruote'] }, [{ v: '/' }], /Did you mean "route"/],
  [
    derived({ as: 'duration' }),
    [{ v: 0.25 }, { v: '3' }, { v: 0 }, { v: '1s' }],
    /2 values .*0\.25.*milliseconds.*"unit"/,
  ],
  [derived({ from: 'rt', as: 'duration' }), [{ rt: 250 }, { rt: '300.000' }], /1 value of "rt".*taken as seconds/],
  [{ $filter: { v: { $gt: '900ms' } } }, [{ v: '1.5s' }, { v: '95ms' }, { v: '950ms' }], /2 records.*"as": "duration"/],
  [{ $filter: { v: { $gte: '500' } } }, [{ v: '1000' }, { v: '600' }], /1 record .*"1000".*plain number.*"cast"/],
  [{ $filter: { time: { $gte: 1767e9, $lt: 1768e9 } } }, [{}, { time: '2026-03-01T00:00Z' }], /1 record .*dates/],
  [{ $filter: { time: { $lt: 1768e6 } } }, [{}], /1 record .*dates/],
  [{ $filter: { at: { $gte: '2026-01-05' } } }, [{ at: 1768e9 }, { at: 1767e9 }], /1 record .*1768000000000/],
  [{ $filter: { at: { $gte: '2026-01-05' } } }, [{ at: '30/Dec/2025:10:00:00 +0000' }], /1 record .*dates/],
  [
    { $filter: { level: 'error' } },
    [{ level: 'INFO' }, { level: 'ERROR' }],
    /has "error", but "level" .*"ERROR".*case/,
  ],
  [{ $filter: { level: { $nin: ['DEBUG', 'TRACE'] } } }, [{ level: 'Debug' }], /"DEBUG".*"Debug"/],
  [{ $filter: { $or: [{ 'a.b': 'ÉCHEC' }, failed] } }, [{ 'a.b': 'échec' }, { status: 500 }], /"ÉCHEC".*"échec"/],
  [{ $filter: { level: 'error', msg: { $regex: '(a+)+$' } } }, [{ level: 'ERROR', msg: 'a' }], /"ERROR"/],
  [{ $filter: { v: { $elemMatch: { kind: 'book' } } } }, [{ v: [{ kind: 'Book' }] }], /"v\.kind" .*"Book"/],
  [{ stats: { aggregate: [{ name: 'e', stat: 'count', $filter: { v: 'get' } }] } }, [{ v: ['GET'] }], /"GET"/],
  [{ derive: { x: { from: 'v', regex: '^(\\w+):' } }, $filter: { x: 'warn' } }, [{ v: 'WARN: low' }], /"x" .*"WARN"/],
  [{ $filter: { v: { $elemMatch: { n: { $gt: 10 } } } } }, [{ v: [{ n: '2' }] }], /"v\.n" with 10, .*"2".*\$where/],
  [{ $filter: { v: { $all: [{ $elemMatch: { id: '7' } }] } } }, [{ v: [{ id: 7 }] }], /"v\.id" with "7"/],
  [{ $filter: { v: { $elemMatch: { ok: true } } } }, [{ v: [{ ok: 'true' }] }], /"v\.ok" with true/],
  [{ $filter: { v: { $elemMatch: { $gt: 10 } } } }, [{ v: ['12'] }], /"cast": \{"v": "number"\}/],
])('a mistake gets one warning, with its remedy (%#)', (rule, records, warning) => {
  expect(warningsOf(rule, records)).toEqual([expect.stringMatching(warning)]);
});

test.each([
  [{ ...sumOf('v'), groupBy: ['g'], $filter: { f: { $ne: 1 } } }, [{}, { v: 1 }, { g: 1 }, { f: 1 }]],
  [sumOf('v'), [{ v: '-' }, { v: '' }, { v: null }, { v: 'N/A' }, { v: '9' }]],
  [derived({ as: 'size' }), [{ v: '-' }, { v: '1kB' }]],
  [derived({ regex: '(\\d+)' }), [{ v: 'none here' }, { v: 'in 5' }]],
  [{ ...derived({ as: 'duration' }), $filter: { kind: 'a' } }, [{ kind: 'b', v: 'words' }]],
  [{ stats: { field: 'v', aggregate: ['count', 'distinct'] } }, [{ v: 'words' }]],
  [{ $filter: failed }, [{ status: '-' }, { status: 'ok' }, { status: 200 }]],
  [{ $filter: failed, cast: { status: 'number' } }, [{ status: '500' }]],
  [{ $filter: { $or: [{ status: 500 }, { status: '500' }] } }, [{ status: '500' }, { status: 500 }]],
  [{ $filter: { ...failed, service: 'api' } }, [{ service: 'other', status: '500' }]],
  [{ $filter: { $or: [{ status: 500 }, { status_code: 500 }] } }, [{ status: 500 }]],
  [{ $filter: { error: { $exists: true } }, ...sumOf('v') }, [{ a: 1 }]],
  [{ stats: { aggregate: [{ name: 'e', stat: 'sum', field: 'v', $filter: failed }] } }, [{ status: 200 }]],
  [derived({ as: 'duration', unit: 'ms' }), [{ v: 250 }]],
  [{ $filter: { v: { $gte: '500' } } }, [{ v: '503' }, { v: '200' }, { v: '-' }]],
  [{ $filter: { v: { $gt: 2e9 } } }, [{ v: 3e9 }, { v: 5 }, { v: '-' }]],
  [
    { $filter: { at: { $gt: '2026-01-05' } } },
    ['05T00:00:00Z', '06T00:30:00+01:00', '04T23:30:00-05:00'].map((day) => ({ at: `2026-01-${day}` })),
  ],
  [{ $filter: { level: { $in: ['ERROR', 'error'] } } }, [{ level: 'ERROR' }, { level: 'error' }]],
  [{ $filter: { level: 'error', service: 'api' } }, [{ level: 'ERROR', service: 'web' }]],
  [{ $filter: { level: 'error' } }, [{ level: 'INFO', msg: 'ERROR' }]],
  [{ $filter: { v: { $elemMatch: { n: { $in: [1, '1'] } } } } }, [{ v: [{ n: '1' }, { n: 1 }] }]],
  [{ $filter: { v: { $elemMatch: { n: { $gt: 10 } } } } }, [{ v: [{ n: '-' }, { n: null }, { n: 12 }] }]],
  [{ $filter: { v: { $elemMatch: { $gt: 10 } } }, cast: { v: 'number' } }, [{ v: ['12'] }]],
])('what is normal in a log gets none (%#)', (rule, records) => {
  expect(warningsOf(rule, records)).toEqual([]);
});

test.each([
  [{ from: 'request_time' }, '0.123', 123],
  [{ from: 'took_us' }, 1500, 1.5],
  [{ from: 'took_ms' }, 1500, 1500],
  [{ from: 'request_time', unit: 'ms' }, 250, 250],
  [{ from: 'took', unit: 's' }, 1.1, 1100],
  [{ from: 'took', unit: 's' }, '12ms', 12],
])('a duration %j reads %j as %d ms, with no warning', (how, value, sum) => {
  const { aggregates, fields } = summaryOf(derived({ as: 'duration', ...how }), [{ [how.from]: value }]);
  expect([aggregates.r[0].stats, fieldWarnings(fields)]).toEqual([{ sum }, []]);
});

test.each([
  ['JSON lines', (levels) => levels.map((level) => `${JSON.stringify({ time: TIME, level })}\n`).join('')],
  ['a JSON array', (levels) => JSON.stringify(timed(levels.map((level) => ({ level }))), null, 2)],
  ['CSV', (levels) => `time,level\n${levels.map((level) => `${TIME},${level}\n`).join('')}`],
  ['plain text', (levels) => levels.map((level) => `2026-01-05 10:00:00 ${level} something happened\n`).join('')],
])('one value in another case is found deep in %s', async (_format, toLog) => {
  const log = toLog(Array.from({ length: 3000 }, (_, n) => (n === 2500 ? 'ERROR' : 'INFO')));
  const rules = { r: { $filter: { level: { $in: ['error', 'INFO'] } }, stats: count } };
  const { warnings } = await aggregateStream(rules, [Buffer.from(log)], { threads: 1 });
  expect(warnings).toEqual([expect.stringContaining('"ERROR"')]);
});

test('a $where inside $elemMatch compares text as a number, as the warning advises', () => {
  const rule = { $filter: { v: { $elemMatch: { $where: 'Number(this.n) > 10' } } } };
  const { aggregates, fields } = summaryOf(rule, [{ v: [{ n: '12' }] }, { v: [{ n: '2' }] }]);
  expect([aggregates.r[0].stats, fieldWarnings(fields)]).toEqual([{ count: 1 }, []]);
});

test('rules for other logs share one warning, and never crowd out a mistake', () => {
  const strangers = Array.from({ length: 150 }, (_, n) => [`a${n}`, { $filter: { [`queue${n}`]: 1 }, stats: count }]);
  const rules = { ...Object.fromEntries(strangers), z: sumOf('bytse') };
  const { fields } = runRules(rules, timed([{ bytes: 1 }, { bytes: 2 }]), { blockLines: 1 });
  expect(JSON.stringify(fields).length).toBeLessThan(8000);
  expect(fieldWarnings(fields)).toEqual([
    expect.stringContaining('Did you mean "bytes"'),
    expect.stringMatching(/^Rules "a0".* more matched nothing.*meant for other logs/),
  ]);
});

test('records that release 0.1.0 read may have had any path', () => {
  const later = summaryOf({ ...sumOf('v'), groupBy: ['g'] }, [{ v: '1s' }]);
  expect(fieldWarnings(addSummaries(emptySummary(), later).fields)).toHaveLength(2);
  expect(fieldWarnings(addSummaries({ ...emptySummary(), records: 9 }, later).fields)).toEqual([
    expect.stringContaining('"1s"'),
  ]);
});

test('a stream remembers the paths that a version of a rule has found, and bad values for a day', () => {
  let notes;
  function send(id, record, hours = 0) {
    const current = [{ id, name: 'r' }];
    notes = followStream(notes, summaryOf(sumOf('v'), [record]), { current, ran: current }, 1e12 + hours * 3_600_000);
    return fieldWarnings(notes.fields).join();
  }
  expect(send(1, {})).toContain('has no value');
  expect(send(1, { v: '1s' })).toMatch(/^Rule "r": 1 value/);
  expect(send(1, {}, 23)).toMatch(/^Rule "r": 1 value/);
  expect(send(1, {}, 25)).toBe('');
  expect(send(2, {}, 25)).toContain('has no value');
});

test('an access log gets a warning for a misspelt field, and none for its dashes', async () => {
  const line = (bytes) => `10.0.0.1 - - [05/Jan/2026:10:00:00 +0000] "GET /a HTTP/1.1" 200 ${bytes} "-" "curl"\n`;
  const rules = { good: { ...sumOf('bytes'), $filter: { status: 200 } }, bad: sumOf('byts') };
  const { warnings } = await aggregateStream(rules, [Buffer.from(line(5) + line('-'))], { threads: 1 });
  expect(warnings).toEqual([expect.stringMatching(/^Rule "bad".*Did you mean "bytes"/)]);
});

test.each([
  ['duration', 'duration_ms'],
  ['statusCode', 'res.status_code'],
  ['ms', undefined],
  ['id', undefined],
  ['ip', undefined],
])('the path nearest to %s is %s', (wanted, nearest) => {
  const paths = ['ts', 'ip', 'res', 'res.status_code', wanted === 'ms' ? 'msg' : 'duration_ms'];
  expect(nearestPath(wanted, paths)).toBe(nearest);
});
