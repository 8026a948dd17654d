// A log in XML is seldom a whole document: it lacks its root or its end, so an XML parser would refuse it.
import { setField, typed, withoutEntities } from '../formats/fields.js';
import { parseWindowsEvent } from '../formats/windows-event.js';
import { MAX_COLUMNS } from '../limits.js';
import type { LogRecord } from '../types.js';
import type { MultiLineFormat } from './formats.js';

/** Literal text, a comment, a tag or plain text. An attribute's value may hold a `>`. */
const PIECE =
  /<!\[CDATA\[(.*?)(?:\]\]>|$)|<!--.*?(?:-->|$)|<(\/?)([\w:.-]+)(\s[^<>"']*(?:(?:"[^"<]*"|'[^'<]*')[^<>"']*)*|\/)?>|([^<]+)/gs;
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

/** Where each element called `name` starts and ends, but for those inside another. One that is not closed has no end. */
function edgesOf(name: string, text: string): number[] {
  const edges: number[] = [];
  let depth = 0;
  for (const { 0: tag, 2: slash, 3: own, index } of text.matchAll(PIECE)) {
    if (own !== name || (slash && depth === 0)) continue;
    if (depth === 0) edges.push(index);
    depth += slash ? -1 : tag.endsWith('/>') ? 0 : 1;
    if (depth === 0) edges.push(index + tag.length);
  }
  return edges;
}

/** Each element called `name` is a record. */
export function xmlFormat(name: string): MultiLineFormat {
  const opensAt = (text: string, at: number) =>
    text.startsWith(`<${name}`, at) && /^[\s>]?$/.test(text.charAt(at + name.length + 1));

  return {
    // The root's own tag may stand before the first record.
    startsRecord(line) {
      let start = line.indexOf(`<${name}`);
      while (start !== -1 && !opensAt(line, start)) start = line.indexOf(`<${name}`, start + 1);
      return start !== -1 && /^(?:<[\w:][^<>]*>\s*){0,2}$/.test(line.slice(0, start).replace(OPENING, ''));
    },
    // Tags with a time in them are a record of another kind, which must not go unnoticed.
    isBetweenRecords: (line) => /^\s*(?:-\s*)?(?:<[^<>]*>\s*)*$/.test(line) && !/\d:\d\d:\d\d/.test(line),
    cutsIn: (text) => edgesOf(name, text),
    parse(piece) {
      if (!opensAt(piece, 0)) return undefined;
      const isClosed = piece.endsWith(`</${name}>`) || (piece.endsWith('/>') && piece.lastIndexOf('<') === 0);
      return isClosed ? parseElement(piece) : `has no closing </${name}>`;
    },
  };
}
