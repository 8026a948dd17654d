import { describe, expect, it } from 'vitest';
import { read, T } from './support.mjs';

const expected = [
  { time: T, ms: 1.5, path: '/a' },
  { time: T, ms: 1234, path: '/b' },
];
const rows = `${T},1.5,/a\n${T},1234,/b\n`;
const table = `time,ms,path\n${rows}`;
const numbers = async (delimiter, cells, options) =>
  (
    await read(['n', ...cells].map((cell, at) => `${at ? T : 'time'}${delimiter}"${cell}"`).join('\n'), options)
  ).records.map(({ n }) => n);

describe('CSV', () => {
  it.each([
    ['commas', table],
    ['tabs', table.replaceAll(',', '\t')],
    ['bars', table.replaceAll(',', '|')],
    ['semicolons and decimal commas', table.replaceAll(',', ';').replace('1.5', '1,5')],
    ['quotes and padding', table.replace(/[^,\n]+/g, ' "$&" ')],
    ['a separator after each row, and rows of separators', `${table.replaceAll('\n', ',\r\n')},,,\r\n`],
    ['title rows', `Requests, by hour\nDate,2026-01-06,\n\n${table}`],
    ['a row of group names', `When,What,\n${table}`],
    ["Excel's separator line", `sep=,\n${table}`],
    ['a repeated header', table.replace('/a\n', '/a\ntime,ms,path\n')],
    ['a header in capitals', `TIME,MS,Path\n${rows}`],
  ])('reads a table with %s', async (_, text) => {
    expect(await read(text)).toMatchObject({ records: expected, times: [T, T], malformed: [] });
  });

  it('keeps line ends within quotes, and numbers the lines of the file', async () => {
    const log = await read(`Title\ntime,text\n${T},"a\n""b"",\nc"\n${T},\n`, {}, { blockBytes: 1 });
    expect(log.records).toEqual([{ time: T, text: 'a\n"b",\nc' }, { time: T }]);
    expect(log).toMatchObject({ at: [3, 6], lines: 6 });
  });

  it('lets a stray quote spoil nothing else, and counts rows of the wrong width', async () => {
    const log = await read(`time,a,b\n${T},"open,1\n${T},5" disk,2\n${T},"x",3\n${T},4\n${T},1,2,3\n`);
    expect(log.records.map(({ b }) => b)).toEqual([1, 2, 3]);
    expect(log.malformed.map(([line]) => line)).toEqual([5, 6]);
  });

  it('never takes a row below data for the header', async () => {
    expect((await read(`logged,kind,unit\n${T},a,b\n,wait,time\n${T},c,d\n`)).at).toEqual([2, 3, 4]);
  });

  it('gives every column a name of its own', async () => {
    const [record] = (await read(`time,a,a,,__proto__\n${T},1,2,3,4\n`)).records;
    expect(Object.keys(record)).toEqual(['time', 'a', 'a_3', 'column4', '__proto__']);
  });

  it('reads thousands by what the other numbers show', async () => {
    expect(await numbers(';', ['1.234', '2,5', '1 234,5', '192.168.100.200'])).toEqual([
      1234,
      2.5,
      1234.5,
      '192.168.100.200',
    ]);
    expect(await numbers(';', ['1.234', '0.5'])).toEqual([1.234, 0.5]);
    expect(await numbers(',', ['1,234', '007', '12345678901234567890'])).toEqual([1234, '007', '12345678901234567890']);
  });

  it('asks for the decimal mark when nothing shows it', async () => {
    await expect(numbers(';', ['7', '1,234'])).rejects.toThrow(/Line 3.*1,234.*Set decimal/);
    expect(await numbers(';', ['1,234'], { decimal: ',' })).toEqual([1.234]);
  });

  it('numbers the columns when there is no header, unless they are given names', async () => {
    expect((await read(rows)).layout.columns).toEqual(['column1', 'column2', 'column3']);
    expect((await read(rows, { columns: 'time,ms,path' })).records).toEqual(expected);
  });

  it('counts the columns that are empty in the first row among those to name', async () => {
    await expect(read(`${T},${T},/a,,\n${T},${T},/b,x,y\n`, { needsNames: true })).rejects.toThrow(
      'names of its 5 columns',
    );
  });

  it('joins a date column and a time column', async () => {
    expect((await read('Date;Time;n\n05.01.2026;10:00:00;1\n')).times).toEqual([T]);
  });

  it("reads a spreadsheet's day numbers", async () => {
    expect((await read('time,n\n46027.416666,1\n')).times).toEqual([T]);
  });

  it('takes a header alone as an empty log', async () => {
    expect(await read('time,ms\n')).toMatchObject({ records: [], malformed: [], layout: { columns: ['time', 'ms'] } });
  });
});
