import type { LogRecord } from '../types.js';
import { isSpellingKept, QUOTED, setField, typed } from './fields.js';
import type { LineParser } from './lines.js';

/** Some loggers leave a time unquoted although it has a space in it. */
const BARE = String.raw`[\d/.-]{8,10} \d\d:\d\d[^\s=]*|\S*`;
/** A message may write `name = value`. As two words, the value would become a field's name, where no redaction finds it. */
const EQUALS = String.raw`=| = (?![\w.-]+=[^\s=])`;
const PAIR = new RegExp(String.raw`([^\s="]+|=+(?!\S))(?:(${EQUALS})(?:"(${QUOTED})"|(?!")(${BARE})))?(?:\s+|$)`, 'ys');

export function unescaped(text: string): string {
  if (!text.includes('\\')) return text;
  try {
    return JSON.parse(`"${text}"`);
  } catch {
    return text.replace(/\\(["\\])/g, '$1');
  }
}

/** The words from here to the next pair. Base64 may end in `=`, so a name with no value is no pair. */
const PHRASE = /(?:(?![^\s="]+=[^\s=])[^\s"]+(?:\s+|$))+/y;

/** Moves the search for pairs past the words that come next, if a pair does not. */
function takePhrase(text: string): string | undefined {
  PHRASE.lastIndex = PAIR.lastIndex;
  const phrase = PHRASE.exec(text)?.[0];
  if (phrase !== undefined) PAIR.lastIndex = PHRASE.lastIndex;
  return phrase?.trimEnd();
}

/** A quoted value is text, a bare one has the type that it spells, and a key alone is true. */
export const parseLogfmt: LineParser = (text) => {
  if (!/^[\w@.\-/]+=/.test(text)) return 'does not start with key=value';
  const record: LogRecord = {};
  let lastKey = '';
  for (PAIR.lastIndex = 0; PAIR.lastIndex < text.length; ) {
    const pair = PAIR.exec(text);
    if (!pair) return 'has a quote that is out of place or not closed';
    const [, key = '', equals, quoted, bare] = pair;
    // In `password: x`, the value would become a field's name too. Only pipelines, which redact, keep them together.
    const phrase = isSpellingKept() && (bare ?? (equals ? '' : key)).endsWith(':') ? takePhrase(text) : undefined;
    if (phrase !== undefined && equals !== '=') {
      const name = key.replace(/:+$/, '') || lastKey;
      const isFree = !Object.hasOwn(record, name) || record[name] === true;
      setField(record, isFree ? name : `${name}_${pair.index}`, phrase);
      continue;
    }
    lastKey = key;
    // The words of an unquoted message must not replace real fields.
    if (equals !== '=' && (key[0] === '=' || Object.hasOwn(record, key))) continue;
    if (phrase !== undefined) setField(record, key, `${bare} ${phrase}`);
    else setField(record, key, quoted !== undefined ? unescaped(quoted) : bare === undefined || typed(bare));
  }
  return record;
};
