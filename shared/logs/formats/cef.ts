import { MAX_COLUMNS } from '../limits.js';
import type { LogRecord } from '../types.js';
import { setField, typed } from './fields.js';
import type { LineParser } from './lines.js';

const HEADER_FIELDS = ['deviceVendor', 'deviceProduct', 'deviceVersion', 'deviceEventClassId', 'name', 'level'];
const HEADER = new RegExp(String.raw`^(?:CEF: ?)?[01](?:\.\d)?\|${String.raw`([^|\\]*(?:\\.[^|\\]*)*)\|`.repeat(6)}`);
const SEVERITY = /^(?:\d\d?|unknown|low|medium|high|very-high)$/i;
/** A value may hold spaces, and runs to the next key. */
const KEY = /(?:^| )([\w.[\]-]{1,100})=/g;
/** When the event happened, as different products name it. */
const TIME_KEYS = ['rt', 'deviceReceiptTime', 'end', 'start'];
const ESCAPES: Partial<Record<string, string>> = { n: '\n', r: '\r' };

const unescaped = (text: string) => text.replace(/\\([\\|=nr])/g, (_, mark) => ESCAPES[mark] ?? mark);

/** The Common Event Format of firewalls and security products. Syslog takes `CEF:` for a program's name, so it may be gone. */
export const parseCef: LineParser = (text) => {
  const header = HEADER.exec(text);
  const extension = text.slice(header?.[0].length);
  const keys = header ? [...extension.matchAll(KEY)] : [];
  const isEvident = text.startsWith('CEF') || (keys[0]?.index === 0 && SEVERITY.test(header?.[6] ?? ''));
  if (!header || !isEvident) return 'is not in the Common Event Format';
  if (keys.length > MAX_COLUMNS) return `has over ${MAX_COLUMNS} fields`;
  const record: LogRecord = {};
  for (const [at, { 0: start, 1: key = '', index }] of keys.entries()) {
    const value = extension.slice(index + start.length, keys[at + 1]?.index).trim();
    if (value !== '') setField(record, key, typed(unescaped(value)));
  }
  for (const [at, name] of HEADER_FIELDS.entries()) {
    const value = unescaped(header[at + 1] as string);
    if (value !== '') record[name] = name === 'level' ? typed(value) : value;
  }
  const timeKey = TIME_KEYS.find((key) => key in record);
  if (timeKey) record.time = record[timeKey];
  return record;
};
