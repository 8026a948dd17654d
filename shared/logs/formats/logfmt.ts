import type { LogRecord } from '../types.js';
import { QUOTED, setField, typed } from './fields.js';
import type { LineParser } from './lines.js';

/** Some loggers leave a time unquoted although it has a space in it. */
const BARE = String.raw`[\d/.-]{8,10} \d\d:\d\d[^\s=]*|\S*`;
const PAIR = new RegExp(String.raw`([^\s="]+|=+(?=\s))(?:=(?:"(${QUOTED})"|(?!")(${BARE})))?(?:\s+|$)`, 'ys');

export function unescaped(text: string): string {
  if (!text.includes('\\')) return text;
  try {
    return JSON.parse(`"${text}"`);
  } catch {
    return text.replace(/\\(["\\])/g, '$1');
  }
}

/** A quoted value is text, a bare one has the type that it spells, and a key alone is true. */
export const parseLogfmt: LineParser = (text) => {
  if (!/^[\w@.\-/]+=/.test(text)) return 'does not start with key=value';
  const record: LogRecord = {};
  for (PAIR.lastIndex = 0; PAIR.lastIndex < text.length; ) {
    const pair = PAIR.exec(text);
    if (!pair) return 'has a quote that is out of place or not closed';
    const [, key, quoted, bare] = pair;
    if (quoted !== undefined) setField(record, key as string, unescaped(quoted));
    else if (bare !== undefined) setField(record, key as string, typed(bare));
    // The words of an unquoted message must not replace real fields.
    else if (key?.[0] !== '=' && !Object.hasOwn(record, key as string)) setField(record, key as string, true);
  }
  return record;
};
