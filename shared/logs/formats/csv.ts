import { counted } from '../../base/counted.js';
import { countLineEnds, isFiller, textFault } from '../text.js';
import type { Layout, LogRecord, RecordSink } from '../types.js';
import { maxCellsOf, readRow } from './csv-rows.js';
import { orAsWritten, setField, spelled } from './fields.js';

export type DecimalMark = '.' | ',';

const GAP = String.raw` \u00a0\u202f'’`;
/** Four groups of digits between points, with no decimals, are more likely an IP address. */
const LOCAL_NUMBERS = {
  '.': new RegExp(
    String.raw`^[+-]?(?:[1-9]\d{0,2}(?:,\d{3})+|[1-9]\d{0,2}(?:[${GAP}]\d{3})+|\d+)(?:\.\d+)?(?:E[+-]\d+)?$`,
    'i',
  ),
  ',': new RegExp(
    String.raw`^(?!(?:\d+\.){3}\d+$)[+-]?(?:[1-9]\d{0,2}(?:\.\d{3})+|[1-9]\d{0,2}(?:[${GAP}]\d{3})+|\d+)(?:,\d+)?(?:E[+-]\d+)?$`,
    'i',
  ),
};

export const isNumberWith = (mark: DecimalMark, text: string): boolean =>
  text.length <= 32 && LOCAL_NUMBERS[mark].test(text);

function localNumber(text: string, mark: DecimalMark): number | undefined {
  if (!isNumberWith(mark, text)) return undefined;
  const value = spelled(text.replace(/[^\deE+-]/g, (other) => (other === mark ? '.' : '')));
  return typeof value === 'number' ? value : undefined;
}

export function cellValue(cell: string, mark: DecimalMark, delimiter: string): unknown {
  const text = /^[０-９．－]+$/.test(cell) ? cell.normalize('NFKC') : cell;
  const plain = spelled(text);
  if (typeof plain === 'boolean' || (typeof plain === 'number' && mark === '.')) return plain;
  // The mark settles only 1.234 and 1,234: 12,5 means the same under both, unless commas also make lists.
  const isPlainlyComma = mark === '.' && delimiter !== ',' && text.includes(',');
  return localNumber(text, mark) ?? (isPlainlyComma ? localNumber(text, ',') : undefined) ?? plain;
}

/** Returns the line ends passed. */
export function readCsv(text: string, layout: Layout, sink: RecordSink): number {
  const { columns = [], delimiter = ',', commaColumns = [] } = layout;
  const marks = columns.map((_, index): DecimalMark => (commaColumns.includes(index) ? ',' : '.'));
  // Spreadsheets' users change the case of headers freely, and a rule should outlive that.
  const aliases = columns.map((name) => (columns.includes(name.toLowerCase()) ? undefined : name.toLowerCase()));

  function parse(raw: string[]): LogRecord | string | undefined {
    const cells = raw.map((cell) => cell.trim());
    if (cells.every((cell, index) => cell === '' || cell === columns[index])) return undefined;
    if (cells.length < columns.length || cells.some((cell, index) => index >= columns.length && cell !== '')) {
      return `has ${counted(cells.length, 'field')}, where the header has ${columns.length}`;
    }
    const record: LogRecord = {};
    for (const [index, name] of columns.entries()) {
      if (cells[index] === '') continue;
      const cell = cells[index] as string;
      const value = orAsWritten(cellValue(cell, marks[index] as DecimalMark, delimiter), cell);
      const alias = aliases[index];
      setField(record, name, value);
      if (alias) setField(record, alias, value);
    }
    return record;
  }

  let lines = 0;
  for (let at = 0; at < text.length; ) {
    const { cells, end } = readRow(text, at, delimiter, maxCellsOf(layout));
    const raw = text.slice(at, end - 1);
    const result = textFault(raw) ?? (isFiller(raw.trim()) ? undefined : parse(cells));
    if (typeof result === 'string') sink.malformed(raw.trim(), lines + 1, result);
    else if (result) sink.record(result, lines + 1);
    lines += countLineEnds(text, at, end);
    at = end;
  }
  return lines;
}
