// Finds a field inside text: in a URL, a form, logfmt, JSON that may be cut short, XML, a header or syslog's data.
import type { Span } from './decodings.js';

export interface Field {
  /** As the user wrote it. */
  name: string;
  /** Its keys in lower case, the innermost first. */
  keys: string[];
}

export interface Pair extends Span {
  /** Where its key starts. */
  keyStart: number;
}

const quoted = (mark: string) => String.raw`${mark}((?:[^${mark}\\]|\\[^])*\\?)`;
const QUOTED = new RegExp(`${quoted('"')}|${quoted("'")}`, 'y');
const TOKEN = new RegExp(String.raw`${quoted('"')}"?|[{}[\]]`, 'g');
/** A mark ends a bare value only where something else plainly starts, since a password can hold any of them. */
const BARE_END = /\s|[&;,](?= ?[\w.%[\]-]{1,64}=)|[,;](?=\s|$)|["'](?=[,}\]\s]|$)|,["']|[}\])]{1,8}(?=[,\s]|$)|$/g;
/** After a colon, as in a header or a sentence, a value can have spaces in it. */
const PHRASE_END = /[\r\n]|[,;]? [\w.-]{1,64}(?:=|: )|["'](?=[,}\]]|$)|$/g;
const PART_END = /\r?\n--/g;
const SCHEME = /(?:Bearer|Basic|Digest|Negotiate|NTLM|Token|SharedKey|SharedAccessSignature) +/iy;

function search(regex: RegExp, text: string, from: number): RegExpExecArray | null {
  regex.lastIndex = from;
  return regex.exec(text);
}

function endOfBrackets(text: string, start: number): number {
  let depth = 0;
  for (let token = search(TOKEN, text, start); token; token = TOKEN.exec(text)) {
    if ('{['.includes(token[0])) depth++;
    else if ('}]'.includes(token[0]) && --depth === 0) return TOKEN.lastIndex;
  }
  return text.length;
}

function valueAt(text: string, start: number, lead: string): Span {
  // A part of a multipart form.
  if (lead.startsWith('form-data') && lead.endsWith('\n'))
    return { start, end: search(PART_END, text, start)?.index ?? text.length };
  if (lead.endsWith('>') && !lead.endsWith('=>')) {
    const end = text.indexOf('</', start);
    return { start, end: end === -1 ? text.length : end };
  }
  const inQuotes = search(QUOTED, text, start);
  if (inQuotes) return { start: start + 1, end: start + inQuotes[0].length };
  const isPhrase = /[^"']: *$/.test(lead);
  const afterScheme = start + (search(SCHEME, text, start)?.[0].length ?? 0);
  const from = /[{[]/.test(text.charAt(start)) ? endOfBrackets(text, start) : afterScheme;
  return { start, end: search(isPhrase ? PHRASE_END : BARE_END, text, from)?.index ?? text.length };
}

const escaped = (key: string) => (key === '*' ? String.raw`[\w-]{1,64}` : key.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));

/** In text, all that is under a key is one value, so a field's innermost `*` do not count. */
function keysInText({ keys }: Field): string[] {
  const named = keys.findIndex((key) => key !== '*');
  return keys.slice(Math.max(0, named));
}

/** Matches every text that has a pair for one of these fields, and is much quicker than looking for the pairs. */
export const mentionOf = (fields: Field[]): RegExp =>
  new RegExp(fields.map((field) => escaped(keysInText(field)[0] ?? '*')).join('|') || '(?!)', 'i');

/** `path` holds the keys that lead to the text, which can stand for the field's outer keys. */
export function createPairFinder(field: Field): (text: string, path: string[]) => Pair[] {
  const [key = '*', ...outer] = keysInText(field);
  const name = escaped(key);
  const forms = [
    `name=["']${name}["'](?: [^<>]{0,200}?)? value=`,
    String.raw`form-data; ?name="${name}"(?:[^\r\n]{0,200}\r?\n){1,4}?\r?\n`,
    String.raw`(?:key|name)["']?: ?["'](?:[\w.-]{0,200}\.)?${name}["'], ?["']?value["']?: ?`,
    String.raw`(?<=<|<\w{1,32}:)${name}(?: [^<>]{0,200})?(?<!/)>`,
    String.raw`(?<![A-Za-z\d_])${name}(?:\.[\w-]{1,64}|\]?\[[\w-]{0,64}){0,8}\]?(?:["']\s*:\s*|["']? ?=> ?| = |=| {1,20}: +|:(?!//) *)`,
    `(?<=--)${name} (?!-)`,
  ];
  const [mention, leads] = [mentionOf([field]), new RegExp(forms.join('|'), 'gi')];

  return (text, path) => {
    const pairs: Pair[] = [];
    if (!mention.test(text)) return pairs;
    const places = outer.map((each) => (each === '*' || path.includes(each) ? 0 : text.toLowerCase().indexOf(each)));
    if (places.includes(-1)) return pairs;
    for (let lead = search(leads, text, Math.max(0, ...places)); lead; ) {
      const start = leads.lastIndex;
      // An escaped quote is left to the decoding in which it is a quote.
      const value = /^\\+["']/.test(text.slice(start, start + 16)) ? undefined : valueAt(text, start, lead[0]);
      if (value) pairs.push({ ...value, keyStart: lead.index });
      lead = search(leads, text, value?.end ?? start);
    }
    return pairs;
  };
}
