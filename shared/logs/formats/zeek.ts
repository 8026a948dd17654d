import { counted } from '../../base/counted.js';
import { MAX_COLUMNS } from '../limits.js';
import type { Layout, LogRecord } from '../types.js';
import { addPath } from './access.js';
import { setField, typed } from './fields.js';
import type { LineParser } from './lines.js';

const ACCESS_NAMES = new Map(
  Object.entries({
    'id.orig_h': 'ip',
    username: 'user',
    status_code: 'status',
    response_body_len: 'bytes',
    referrer: 'referer',
    user_agent: 'agent',
  }),
);
const BOOLEANS = new Map(Object.entries({ T: true, F: false }));

export function createZeekParser({ columns = [] }: Layout): LineParser {
  return (text, raw) => {
    if (text.startsWith('#')) return undefined;
    const values = raw.replace(/\r$/, '').split('\t', MAX_COLUMNS + 1);
    if (values.length !== columns.length)
      return `has ${counted(values.length, 'field')}, where #fields names ${columns.length}`;
    const record: LogRecord = {};
    for (const [index, name] of columns.entries()) {
      const written = values[index] as string;
      if (written === '-' || written === '(empty)') continue;
      const value = BOOLEANS.get(written) ?? typed(written);
      const alias = ACCESS_NAMES.get(name);
      setField(record, name, value);
      if (alias) record[alias] ??= value;
    }
    if (typeof record.uri === 'string') addPath(record, record.uri);
    return record;
  };
}
