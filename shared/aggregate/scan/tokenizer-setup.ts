import { cellValue } from '../../logs/formats/csv.js';
import { createTimeReader } from '../../logs/time/reader.js';
import type { Layout } from '../../logs/types.js';
import * as Tape from './tape.js';
import { type Setup, TOKENIZED_FORMATS } from './tokenizer.js';

/** In the order of their positions in tape.ts. */
const ACCESS_COLUMNS = [
  ...'time ip user host method path pathname protocol status bytes referer agent'.split(' '),
  ...Array.from({ length: Tape.MAX_EXTRAS }, (_, index) => `extra${index + 1}`),
];

type FieldOf = (key: string) => number;

function csvColumns(layout: Layout, fieldOf: FieldOf): number[] | undefined {
  const { columns = [], commaColumns = [], delimiter = ',' } = layout;
  if (!/^[\t !#-~]$/.test(delimiter)) return undefined;
  // A repeated header is told from a record by having no time.
  const { toMs } = createTimeReader(layout);
  const isTime = (name: string) =>
    (['.', ','] as const).some((mark) => toMs(cellValue(name, mark, delimiter)) !== undefined);
  if (columns.some(isTime)) return undefined;
  const names = new Set(columns);
  const fields = columns.map((name) => [
    fieldOf(name),
    names.has(name.toLowerCase()) ? 0 : fieldOf(name.toLowerCase()),
  ]);
  const needed = fields.flat().filter(Boolean);
  if (new Set(needed).size < needed.length) return undefined;
  return fields.flatMap((pair, index) => [
    ...pair,
    Tape.AS_CELL | (commaColumns.includes(index) ? Tape.WITH_DECIMAL_COMMA : 0),
  ]);
}

/** Undefined for a layout that only the general reader knows. */
export function setupFor(layout: Layout, fields: Setup['fields']): Setup | undefined {
  const format = TOKENIZED_FORMATS.indexOf(layout.format);
  const { reshape, asWritten, time, envelope } = layout;
  if (format < 0 || reshape || asWritten || time.join || envelope !== undefined) return undefined;
  const topLevel = new Map(
    fields.flatMap(({ parent, key }, index) => (parent === Tape.ROOT_FIELD ? [[key, parent + index + 1]] : [])),
  );
  const fieldOf: FieldOf = (key) => topLevel.get(key) ?? 0;
  const setup: Setup = { format, fields, columns: [], delimiter: layout.delimiter ?? ',', lastExtra: 0 };
  if (layout.format === 'access') {
    const lastExtra = ACCESS_COLUMNS.slice(Tape.FIRST_EXTRA).findLastIndex(fieldOf) + 1;
    return { ...setup, columns: ACCESS_COLUMNS.flatMap((name) => [fieldOf(name), 0, 0]), lastExtra };
  }
  if (layout.format === 'text') {
    // Only the general reader makes `context` and the names for keys that repeat, and looks for a level by its column.
    const isPlain = !layout.text?.levelColumn && ![...topLevel.keys()].some((key) => /^context$|_2$/.test(key));
    const columns = ['time', 'level', 'message'].flatMap((name) => [fieldOf(name), 0, 0]);
    return isPlain ? { ...setup, columns, text: layout.text } : undefined;
  }
  const columns = layout.format === 'csv' ? csvColumns(layout, fieldOf) : [];
  return columns && { ...setup, columns };
}
