import { setField, typed } from '../formats/fields.js';
import type { LogRecord } from '../types.js';
import type { MultiLineFormat } from './formats.js';

const TIME = '# Time: ';
const USER = '# User@Host: ';
const CLIENT = /^# User@Host: ([^[\s]*)\[[^\]]*\] @ ([^[\s]*) ?\[([^\]]*)\](?: +Id: +(\d+))?/;
const MEASURE = / ([A-Za-z_]{1,64}): (?! )(\S+)/g;
/** What the server writes each time that it starts. */
const HEADING = /^(?:\S.{0,200}, Version: .*started with:|T[cC][pP] [pP]ort: .*|Time +Id +Command +Argument)$/;

function parse(text: string): LogRecord | string {
  const record: LogRecord = {};
  const statement: string[] = [];
  for (const line of text.split('\n').map((each) => each.trimEnd())) {
    const isHeader = statement.length === 0;
    const [, user, host, ip, id] = (isHeader && CLIENT.exec(line)) || [];
    const seconds = isHeader ? /^SET (?:\w+=\d+,)*timestamp=([\d.]+);$/.exec(line)?.[1] : undefined;
    if (isHeader && line.startsWith(TIME)) record.time = line.slice(TIME.length).trim();
    else if (user !== undefined)
      Object.assign(record, { user }, host && { host }, ip && { ip }, id && { id: Number(id) });
    // Older servers write "# Time" in their own zone, and only when the second has changed.
    else if (seconds) record.time = /Z$|[+-]\d\d:\d\d$/.test(String(record.time)) ? record.time : Number(seconds);
    else if (isHeader && /^use \S+;$/.test(line)) record.schema = line.slice(4, -1).replaceAll('`', '');
    else if (isHeader && /^#(?! administrator)/.test(line)) {
      const measures = line.startsWith('# explain') ? [] : line.matchAll(MEASURE);
      for (const [, name = '', value = ''] of measures) setField(record, name.toLowerCase(), typed(value));
    } else if (!HEADING.test(line)) statement.push(line);
  }
  return 'query_time' in record ? { ...record, query: statement.join('\n').trim() } : 'has no Query_time';
}

/** The slow query log of MySQL, MariaDB and Percona. */
export const MYSQL_SLOW: MultiLineFormat = {
  startsRecord: (line, before) => line.startsWith(TIME) || (line.startsWith(USER) && !before.startsWith(TIME)),
  isBetweenRecords: (line) => HEADING.test(line),
  cutsIn: () => [],
  parse,
};
