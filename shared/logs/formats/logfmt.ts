import type { LogRecord } from '../types.js';
import { isSpellingKept, QUOTED, setField, typed } from './fields.js';
import type { LineParser } from './lines.js';

/** Some loggers leave a time unquoted although it has a space in it. */
const BARE = String.raw`[\d/.-]{8,10} \d\d:\d\d[^\s=]*|\S*`;
/** A message may write `name = value`. As two words, the value would become a field's name, where no redaction finds it. */
const EQUALS = String.raw`=| = (?![\w.-]+=[^\s=])`;
const PAIR = new RegExp(String.raw`([^\s="]+|=+(?!\S))(?:(${EQUALS})(?:"(${QUOTED})"|(?!")(${BARE})))?(?:\s+|$)`, 'ys');
const MESSAGE_KEY = /^(?:msg|message|err|error)$/i;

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
  let message: { key: string; start: number } | undefined;
  for (PAIR.lastIndex = 0; PAIR.lastIndex < text.length; ) {
    const pair = PAIR.exec(text);
    if (!pair) return 'has a quote that is out of place or not closed';
    const [, key = '', equals, quoted, bare] = pair;
    // As names of fields, an unquoted message's words would escape redaction. Base64 may end in `=`.
    if (message && quoted === undefined && (equals !== '=' || (/^=*$/.test(bare ?? '') && /[A-Z\d]/.test(key)))) {
      record[message.key] = text.slice(message.start, PAIR.lastIndex).trimEnd();
      continue;
    }
    const startsMessage = bare !== undefined && equals === '=' && isSpellingKept() && MESSAGE_KEY.test(key);
    message = startsMessage ? { key, start: pair.index + key.length + 1 } : undefined;
    // The words of an unquoted message must not replace real fields.
    if (equals !== '=' && (key[0] === '=' || Object.hasOwn(record, key))) continue;
    setField(record, key, quoted !== undefined ? unescaped(quoted) : bare === undefined || typed(bare));
  }
  return record;
};
