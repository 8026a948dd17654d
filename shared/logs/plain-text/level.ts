import type { LevelMarks } from '../types.js';

export const NAMES = [
  ...'INFO INFORMATION INFORMATIONAL WARN WARNING ERROR DEBUG TRACE FATAL CRITICAL CRIT NOTICE SEVERE VERBOSE'.split(
    ' ',
  ),
  ...'EMERG EMERGENCY ALERT PANIC FINE FINER FINEST NOTE ERR INF WRN DBG VRB FTL TRC CRT PNC'.split(' '),
  ...'ERRO DEBU FATA TRAC DBUG TRCE EROR ALER DPANIC TRIVIA'.split(' '),
];
/** Levels of one product, and ordinary words elsewhere. They count only where a level is plainly marked. */
export const MARKED_NAMES = 'LOG STATEMENT DETAIL HINT CONTEXT SYSTEM CONFIG SUCCESS FAIL SILLY'.split(' ');

const inAnyCase = (names: string[]) =>
  names.flatMap((name) => [name, name.toLowerCase(), name[0] + name.slice(1).toLowerCase()]).join('|');

const UPPER = `(?:${NAMES.join('|')})[1-5]?`;
export const ANY = `(?:${inAnyCase(NAMES)})[1-8]?`;
const ANY_MARKED = `(?:${inAnyCase([...NAMES, ...MARKED_NAMES])})[1-8]?`;
const GAP = String.raw`[ \t|\]):,;>*-]{0,12}`;
const END = String.raw`(?![^\s\]|:,;>)[(])`;

/** Straight after the time, where most loggers put it. */
const FIRST = new RegExp(`${GAP}[[<(]? {0,6}(${UPPER}|LOG[0-7])${END}`, 'y');
const FIRST_BARE = new RegExp(
  `${GAP}(${ANY}|LOG|CONFIG(?= \\[)|D[1-5](?= +[A-Z-])|[VDIWEF](?=[ /!]))(?:${END}|(?=[/!]))`,
  'y',
);

/** Each form ends with the level, so that what stands before it can be kept. */
const MARKED = [
  String.raw`(?<=[[<(] {0,6})(?:${ANY_MARKED}|[TDIWEFC](?<!\(C))(?= {0,8}[\]>)])`,
  String.raw`(?<=[|\t] {0,6})${ANY_MARKED}(?= {0,8}[|\t])`,
  // The names of syslog's constants.
  String.raw`(?<=[[|\t])LOG_(?:EMERG|ALERT|CRIT|ERR|WARN|WARNING|NOTICE|INFO|DEBUG)(?=[\]|\t])`,
  // A facility and a level, as in <local0.info>.
  String.raw`(?<=^ <[a-z]{3,8}\d?\.)${ANY}(?=>)`,
  // log4j's [main/INFO], and a slash straight after the time.
  String.raw`(?<=\w/)${UPPER}(?=\])|(?<=^/)${UPPER}(?=[ /:-])`,
  // Apache's [core:error], and Monolog's shop.ERROR:
  String.raw`(?<=\[\w{0,30}:)${ANY}(?=\])`,
  String.raw`(?:(?<=[\s:\]])(?!ALERT|NOTE)|(?<=\w\.))${UPPER}(?=: )`,
  String.raw`(?<![^\s:\]])(?:${MARKED_NAMES.join('|')})(?=: )`,
  // After a process id, as in `3392 LOG` and `web[3392].ERR`.
  String.raw`(?<=^ \[?\d+\]? )LOG(?= )|(?<=\d\]\.)${UPPER}(?= )`,
  // App Service's `PID[9285] Information`, and Ruby's level for what has none.
  String.raw`(?<=^ +PID\[\d+\] )${ANY}(?= )|(?<=\] +)ANY(?= -- )`,
  // Straight after the time: padded to a width, or a letter that opens a bracket.
  String.raw`(?<=^\]? )${ANY}(?= {2,}: )|(?<=^ \[)[VIWEF](?=:[a-z])`,
  // logcat's process, thread and letter.
  String.raw`(?<=^ +\d+ +\d+ )[VDIWEF](?= )`,
];
/** Looking behind is slow, so it is done only at the start of a word that could be a level. */
const anyOf = (forms: string[]) => new RegExp(String.raw`\b(?=[A-Z]|${ANY_MARKED})(?:${forms.join('|')})`);
const IN_HEADER = anyOf(MARKED);
const IN_HEADER_OR_BARE = anyOf([
  ...MARKED,
  String.raw`(?<![^\s[|(<,:\]-])(?!ALERT|NOTE)${UPPER}${END}`,
  String.raw`(?<=(?:\]|\d| -|:) {1,4})${ANY}(?=:| -|  | \[)`,
  `(?<=^[\\] ]*)${ANY_MARKED}(?=: )`,
]);
const BEFORE_TIME = new RegExp(
  String.raw`(?:(?<![^\s[|(<])|(?<=::|^=))(?:${ANY}|LOG)${END}|(?<=^\[?)[IWEF]$|(?<=^\[)[DIWEC](?= $)|(?<=^<)[DIWEFC](?=>$)`,
);
/** Asterisk's own levels, which its thread's id follows, and PHP's. */
const OWN =
  /\]? (?:PHP )?((?:SECURITY|DTMF|FAX)(?=\[\d+\])|(?<=PHP )(?:Warning|Notice|Deprecated|Strict Standards|(?:Fatal|Parse|Catchable fatal|Recoverable fatal) error)(?=: ))/y;
/** java.util.logging writes it on a line of its own. */
const ON_NEXT_LINE = new RegExp(String.raw`\n(${UPPER}|CONFIG): `, 'y');
/** It translates the level too. After a class and a method, any word in capitals or a few ideographs will do. */
const TRANSLATED = /\n([A-ZÀ-Ý]{4,15}|[\u3040-\ud7a3]{2,4}): /y;
export const CLASS_AND_METHOD = /^ [a-z][\w.]*\.[A-Z][\w$]* [\w$<>]+\r?$/;
const OWN_WORD = /([A-Z]{3,15}|[a-z]{3,15}) */y;

const MAX_HEADER_CHARS = 200;
const MAX_HEADER_WORDS = 8;

export interface FoundLevel {
  level: string;
  /** Where it stands in the text that was searched. */
  at: number;
}

/** Three plain words in a row, or a quote, are part of a message, and a level that follows is only mentioned. */
function isHeader(text: string): boolean {
  const bare = text.replace(/\[[^\]]*\]|\([^)]*\)/g, '[]');
  return !/"|(?:^| )[A-Za-z]+ [a-z]+ (?:[a-z]+ |$)/.test(bare) && bare.split(/[\w\]]\S*\s+/).length <= MAX_HEADER_WORDS;
}

function matchAt(pattern: RegExp, text: string, from: number): FoundLevel | undefined {
  pattern.lastIndex = from;
  const level = pattern.exec(text)?.[1];
  return level === undefined ? undefined : { level, at: pattern.lastIndex - level.length };
}

/** The level in what follows a line's time. `trustsBare` takes a word such as `Error` that no bracket marks. */
export function levelAfterTime(rest: string, trustsBare: boolean): FoundLevel | undefined {
  const first = matchAt(FIRST, rest, 0) ?? (trustsBare ? matchAt(FIRST_BARE, rest, 0) : undefined);
  if (first) return first;
  const own = matchAt(OWN, rest, 0);
  if (own) return own;
  const lineEnd = rest.indexOf('\n');
  const header = rest.slice(0, Math.min(lineEnd === -1 ? rest.length : lineEnd, MAX_HEADER_CHARS));
  const below = lineEnd !== -1 && /^ [\w.$]+(?: [\w$<>]+)?\r?$/.test(header) && matchAt(ON_NEXT_LINE, rest, lineEnd);
  const found = below || (lineEnd !== -1 && CLASS_AND_METHOD.test(header) && matchAt(TRANSLATED, rest, lineEnd));
  const match = (trustsBare ? IN_HEADER_OR_BARE : IN_HEADER).exec(header);
  if (!found && match && isHeader(header.slice(0, match.index))) return { level: match[0], at: match.index };
  return found ? { level: found.level, at: lineEnd + 1 } : undefined;
}

/** After a word such as "an" or in a run of capitals, it is part of a sentence. */
const CAPITAL_LEVEL = new RegExp(
  String.raw`(?<!\b(?:an?|the|no|to|for|is|of|with|in|and|[A-Z]{4,})[ \t]+)(?<=[ \t|[])(?!ALERT|NOTE)${UPPER}(?=[ \t|\]])`,
);

/** For a log with a level in capitals after a thread's or a logger's name, which may be long, or be `trace`. */
export function capitalLevel(rest: string, found: FoundLevel | undefined): FoundLevel | undefined {
  if (found && (!/[a-z]/.test(found.level) || /[[<(]/.test(rest.charAt(found.at - 1)))) return undefined;
  const [header = ''] = rest.slice(0, MAX_HEADER_CHARS).split(/["'=\n]|: /, 1);
  const match = CAPITAL_LEVEL.exec(header);
  const between = match && found ? header.slice(found.at + found.level.length, match.index) : '';
  return match && !/\w\W+\w/.test(between) ? { level: match[0], at: match.index } : undefined;
}

/** The marks around a line's level, such as ` [` and `]`. */
export function marksOfLevel(rest: string): LevelMarks | undefined {
  const found = levelAfterTime(rest, true);
  if (!found) return undefined;
  const before = rest.slice(0, found.at);
  const closing = /^ *([\]:|>,;[-])/.exec(rest.slice(found.at + found.level.length))?.[1];
  if (closing && !/\w/.test(before) && /[\]:|>]/.test(closing)) return [before, closing];
  const opening = /\W*$/.exec(before)?.[0] ?? '';
  // Spaces alone do not set a level apart from the words of a message.
  const isApart = closing && /[A-Z]{3}/.test(found.level) && (/\S/.test(opening) || (opening && opening === before));
  return isApart ? [opening, closing, before.split(opening).length - 2] : undefined;
}

/** A level of the program's own, known only by standing between the marks that the log's other levels have. */
export function levelBetween([opening, closing, skipped]: LevelMarks, rest: string): FoundLevel | undefined {
  const header = rest.slice(0, MAX_HEADER_CHARS);
  const before = header.split(opening, (skipped ?? 0) + 1).join(opening);
  const isFirst = skipped === undefined || opening.trim() === '';
  const at = (isFirst ? 0 : before.length) + opening.length;
  OWN_WORD.lastIndex = at;
  const level = header.startsWith(opening, at - opening.length) ? OWN_WORD.exec(header)?.[1] : undefined;
  if (!level || header[OWN_WORD.lastIndex] !== closing || header.lastIndexOf('\n', at) !== -1) return undefined;
  return skipped === undefined || level === level.toUpperCase() ? { level, at } : undefined;
}

const LEADING = new RegExp(`^(${ANY}|fail(?=: \\S+\\[\\d+\\])):(?: |$)`);

/** The level of a line with no time of its own, where it is plainly marked, as in `[Warn] ...` or `error: ...`. */
export const untimedLevel = (line: string): string | undefined =>
  LEADING.exec(line)?.[1] ?? levelAfterTime(` ${line}`, false)?.level;

export function levelBeforeTime(before: string): FoundLevel | undefined {
  const match = BEFORE_TIME.exec(before);
  return match ? { level: match[0], at: match.index } : undefined;
}
