// A log in XML is seldom a whole document: it lacks its root or its end, so an XML parser would refuse it.
import { setField, typed, withoutEntities } from '../formats/fields.js';
import { parseWindowsEvent } from '../formats/windows-event.js';
import { MAX_COLUMNS } from '../limits.js';
import type { LogRecord } from '../types.js';
import type { MultiLineFormat } from './formats.js';

const PIECE = /<!\[CDATA\[(.*?)(?:\]\]>|$)|<(\/?)([\w:.-]+)((?:\s[^<>]*)?\/?)>|([^<]+)/gs;
const ATTRIBUTE = /\s([\w:.-]+)=(?:"([^"]*)"|'([^']*)')/g;
/** Event Viewer and browsers put a hyphen before what is copied from them. */
const OPENING = /^(?:\s|- |<\?[^<>]*\?>)*/;

const withoutPrefix = (name: string) => name.slice(name.indexOf(':') + 1);

/** Each attribute of the record, and each element with text at any depth, is a field. Of two with one name, the first is kept. */
function flatten(element: string): LogRecord | string {
  const values = new Map<string, string>();
  const add = (name: string, value: string) => value !== '' && !values.has(name) && values.set(name, value);
  let [tag, content, isRecord] = ['', '', true];
  for (const [, literal, slash, name, attributes = '', words = ''] of element.matchAll(PIECE)) {
    if (name === undefined) {
      content += literal ?? withoutEntities(words);
      continue;
    }
    if (slash && tag !== '') add(tag, content.trim());
    [tag, content] = [slash ? '' : withoutPrefix(name), ''];
    const named = Object.fromEntries(
      Array.from(attributes.matchAll(ATTRIBUTE), ([, key = '', double, single]) => [
        key,
        withoutEntities(double ?? single ?? ''),
      ]),
    );
    // log4j's and log4net's properties.
    if ('name' in named && 'value' in named && !isRecord) add(named.name as string, named.value as string);
    else
      for (const key in named)
        if (!key.startsWith('xmlns')) add(isRecord ? key : `${tag}.${key}`, named[key] as string);
    if (isRecord) tag = 'message';
    isRecord = false;
    if (values.size > MAX_COLUMNS) return `has over ${MAX_COLUMNS} fields`;
  }
  const record: LogRecord = {};
  for (const [name, value] of values) setField(record, name, typed(value));
  // java.util.logging's `date` may lack its zone.
  return 'millis' in record && !('time' in record) ? { time: record.millis, ...record } : record;
}

const parseElement = (element: string) =>
  /^<Event[\s>]/.test(element) && element.includes('<TimeCreated ')
    ? (parseWindowsEvent(element, element) as LogRecord | string)
    : flatten(element);

/** Each element called `name` is a record. */
export function xmlFormat(name: string): MultiLineFormat {
  const opensAt = (text: string, at: number) =>
    text.startsWith(`<${name}`, at) && /^[\s>]?$/.test(text.charAt(at + name.length + 1));

  function startsIn(text: string): number[] {
    const starts: number[] = [];
    for (let at = text.indexOf(`<${name}`); at !== -1; at = text.indexOf(`<${name}`, at + 1))
      if (opensAt(text, at)) starts.push(at);
    return starts;
  }

  function parse(text: string): (LogRecord | string)[] {
    return startsIn(text).map((start, index, starts) => {
      const rest = text.slice(start, starts[index + 1]);
      const end = /^<[^<>]*\/>/.exec(rest)?.[0].length ?? rest.indexOf(`</${name}>`) + name.length + 3;
      return end > name.length + 2 ? parseElement(rest.slice(0, end)) : `has no closing </${name}>`;
    });
  }

  return {
    // The root's own tag may stand before the first record.
    startsRecord: (line) => {
      const [start] = startsIn(line);
      return start !== undefined && /^(?:<[\w:]+[^<>]*>\s*){0,2}$/.test(line.slice(0, start).replace(OPENING, ''));
    },
    isBetweenRecords: (line) => /^\s*(?:<[^<>]*>\s*)+$/.test(line),
    parse,
  };
}
