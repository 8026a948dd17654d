import { expect, it } from 'vitest';
import { read, T } from './support.mjs';

const twice = (line) => `${line}\n${line}\n`;

it.each([
  [`${T},7,/a`, { column1: T, column2: 7, column3: '/a' }],
  ['login;ann;2026-01-05 10:00:00', { column1: 'login', column2: 'ann' }],
  ['ann,1990-04-02,x,2026-01-05 10:00:00', { column2: '1990-04-02' }],
  ['ann,2026-01-05,10:00:00,7', { column1: 'ann', column4: 7 }],
  [`7,${T},2027-01-01T00:00:00Z`, { column1: 7 }],
  ['20260105\t10:00:00\tGET', { column3: 'GET' }],
  ['1767607200\t7\t/a', { column2: 7 }],
  ['12.5,2026-01-05 10:00:00', { column1: 12.5 }],
])('numbers the columns of %j', async (line, record) => {
  expect(await read(twice(line))).toMatchObject({ times: [T, T], records: [record, record], malformed: [] });
});

it.each([
  [twice('ann,1767607200,7'), {}],
  [twice(`${T},7,/a`), { timeField: 'time' }],
  [twice(`${T},7,/a`), { needsTimes: false, needsNames: true }],
])('asks for the names of the columns of %j under %j', async (log, options) => {
  await expect(read(log, options)).rejects.toThrow('Set columns to the names of its 3 columns');
});

it('takes the column that timeField names, of several times', async () => {
  expect((await read(twice(`2020-01-01T00:00:00Z,${T},7`), { timeField: 'column2' })).times).toEqual([T, T]);
});

it.each([
  twice('2026-01-05 10:00:00,000: ready, set, go'),
  `${twice(`${T}, ready, set`).repeat(3)}${T}, go\n`,
  twice(`${T},INFO,ready`),
  twice('2026-01-05 10:00:00 - ann,182000000, /start'),
])('leaves %j as plain text', async (log) => {
  expect(await read(log)).toMatchObject({ layout: { format: 'text' }, malformed: [] });
});
