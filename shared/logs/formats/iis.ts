import { counted } from '../../base/counted.js';
import { DAY_MS } from '../../base/time.js';
import { MAX_COLUMNS } from '../limits.js';
import type { Layout, LogRecord } from '../types.js';
import { readRow } from './csv-rows.js';
import { setField, typed } from './fields.js';
import type { LineParser } from './lines.js';

/** The names that access logs have, so that one rule serves both. */
const ALIASES = new Map(
  Object.entries({
    'c-ip': 'ip',
    'cs-username': 'user',
    'cs-method': 'method',
    'cs-uri-stem': 'pathname',
    'sc-status': 'status',
    'sc-bytes': 'bytes',
    'cs(referer)': 'referer',
    'cs(user-agent)': 'agent',
  }),
);

/** A value in quotes may hold spaces, and a quote is doubled. */
function splitValues(text: string): string[] {
  if (text.includes('\t')) return text.split('\t', MAX_COLUMNS + 1);
  if (!text.includes('"')) return text.split(/ +/, MAX_COLUMNS + 1);
  return Array.from(text.matchAll(/"((?:[^"]|""){0,8192})"(?= |$)|[^ ]+/g), ([all, quoted]) =>
    quoted === undefined ? all : quoted.replaceAll('""', '"') || '-',
  );
}

/** A time of day that is hours before the log's start is past midnight. */
function dayOf(clock: string, startedAt: string): string {
  const hoursEarlier = Number(startedAt.slice(11, 13)) - Number.parseInt(clock, 10);
  return new Date(Date.parse(startedAt.slice(0, 10)) + (hoursEarlier > 1 ? DAY_MS : 0)).toISOString().slice(0, 10);
}

/** The W3C extended format, as IIS, App Service and CloudFront (with tabs) write it. */
export function createIisParser({ columns = [], delimiter, startedAt }: Layout): LineParser {
  const aliases = columns.map((name) => ALIASES.get(name.toLowerCase()));
  return (text) => {
    if (text.startsWith('#')) return undefined;
    const values = delimiter
      ? readRow(text, 0, delimiter, MAX_COLUMNS).cells.map((cell) => cell || '-')
      : splitValues(text);
    if (values.length !== columns.length)
      return `has ${counted(values.length, 'field')}, where #Fields names ${columns.length}`;
    const record: LogRecord = {};
    for (const [index, value] of values.entries()) {
      if (value === '-') continue;
      const alias = aliases[index];
      const field = typed(value);
      setField(record, columns[index] as string, field);
      // IIS writes a space as a plus sign.
      if (alias) record[alias] = alias === 'agent' ? value.replaceAll('+', ' ') : field;
    }
    if (startedAt && typeof record.time === 'string') record.date ??= dayOf(record.time, startedAt);
    const query = record['cs-uri-query'];
    if (record.pathname) record.path = query === undefined ? record.pathname : `${record.pathname}?${query}`;
    return record;
  };
}
