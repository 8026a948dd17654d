// What is taken for a time in free text. time/forms.ts reads each of these.
// The clock and the zone are written out few times, since a long pattern takes V8 seconds to compile.
import { LOOSE_TIME } from '../time/loose.js';
import { ENGLISH_MONTHS, OTHER_MONTHS } from '../time/months.js';
import { HALF_OF_DAY, RARE_HALF_OF_DAY } from '../time/spellings.js';
import { LONG_ZONE, REGION, ZONE_NAMES } from '../time/zone.js';

const capitalised = (name: string) => name.charAt(0).toUpperCase() + name.slice(1);
const MONTH = `(?:${ENGLISH_MONTHS.flatMap((name) => [capitalised(name), name.toUpperCase()]).join('|')})[a-z]*`;
/** journalctl and Java write the month in the machine's language. */
const LOCAL_MONTH = String.raw`(?:${[...ENGLISH_MONTHS, 'sept', ...OTHER_MONTHS, ...OTHER_MONTHS.map(capitalised)].join('|')})\.?`;
const WEEKDAY = '(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,?  ?)?';
const YEAR = String.raw`(?:19|20)\d\d`;
const SECONDS = String.raw`(?::\d\d?(?:[.,]\d+|:\d{1,4}(?![\d:]))?)?`;
const CLOCK = String.raw`\d\d?(?::\d\d?${SECONDS}|\.\d\d\.\d\d(?:\.\d{6}[+-]\d{3}(?!\d)|\.\d+|:\d{3})?)(?:[ \u202f]?[AaPp][Mm]\b|[ \u00a0\u202f][ap]\.[ \u00a0]?m\.| ${HALF_OF_DAY}(?!\S))?`;
const OFFSET = String.raw`(?: ?(?:GMT|UTC))? ?[+-](?:0\d|1[0-4])(?::?(?:00|30|45))?(?![\w.])| ?(?:GMT|UTC)[+-]\d\b`;
/** Inside a lookahead, the list takes V8 far less time to compile. */
const ZONE_NAME = String.raw`(?=(?:${ZONE_NAMES.join('|')})\b)\w+\b`;
/** JavaScript's dates end with the zone's name, in any language. */
const JAVASCRIPT_ZONE = String.raw`(?<=GMT[+-]\d{4}) \([^()\n]{1,50}\)`;
/** Tags such as [BOT] stand in brackets too, so only the best-known zones count there. */
const KNOWN_ZONE = String.raw`(?:(?:UTC|GMT)(?:[+-]\d\d?(?::\d\d)?)?|[ECMP][SD]T|[CE]ES?T|[JKIB]ST|AE[SD]T|MSK|SGT|HKT)`;
const BRACKETED_ZONE = String.raw` [[(]${KNOWN_ZONE}[\])]|\] ?\[${KNOWN_ZONE}(?=\])`;
const ZONE = String.raw`(?:Z|${OFFSET}| ?${ZONE_NAME}| Z\b| ${REGION})?`;
/** Rarer ways to write a zone or AM and PM, looked for after a time has been found. */
export const FURTHER_ZONE = String.raw`${JAVASCRIPT_ZONE}|(?<=\d:\d\d:\d\d(?:[.,]\d+)?(?: [AP]M)?)(?: ${LONG_ZONE}|${BRACKETED_ZONE}|${RARE_HALF_OF_DAY})`;

const DATE = [
  String.raw`${YEAR}(?:[-/.](?:\d\d?|${MONTH})[-/.]\d\d?|[01]\d[0-3]\d|:[01]\d:[0-3]\d| ${MONTH}  ?\d\d?)`,
  String.raw`\d\d?(?:-\d\d?-|/\d\d?/|\.\d\d?\.)(?:${YEAR}|\d\d)`,
  String.raw`${WEEKDAY}(?:\d\d?[-/ ]${MONTH}(?:[-/ ]${YEAR}|[-/]\d\d| \d\d(?= ))?|${MONTH}[ -] ?\d\d?(?:,? |-)${YEAR})`,
  String.raw`${MONTH}-\d\d-\d\d(?= )|${LOCAL_MONTH} \d\d?, ${YEAR}|\d\d?[- ]${LOCAL_MONTH}[- ]${YEAR}`,
  String.raw`${YEAR}(?:[年년] ?|\. )\d\d?(?:[月월] ?|\. )\d\d?[日일.]|[\d一-四]{1,2}月 \d\d?, ${YEAR}`,
].join('|');

/** Dates with a time of day, which nothing else looks like. */
export const SURE_TIME = [
  // The date command in Britain.
  String.raw`[A-Z][a-z]{2}  ?\d\d? [A-Z][a-z]{2} \d\d:\d\d:\d\d (?:[A-Z]{3,5}|[+-]\d{2,4}) ${YEAR}`,
  String.raw`(?:(?:${DATE})(?:[T_:-]|,?  ?| - |,| (?:at|à|um) |\] ?\[| ${HALF_OF_DAY} ?|(?<=日))${CLOCK}|${YEAR}-\d\d-\d\d[ _T]\d\d-\d\d-\d\d(?:[.,]\d+)?|${YEAR}[01]\d[0-3]\d[T _-]\d{6}(?:[.,]\d+)?)${ZONE}`,
  // MySQL before 5.7, and daemontools.
  String.raw`\d\d[01]\d[0-3]\d  ?\d\d?:\d\d:\d\d(?:\.\d+)?|@4000[\da-f]{20}`,
  // As syslog and C's ctime write it, with the year last if at all.
  String.raw`${WEEKDAY}${MONTH}[ -] ?\d\d?,?  ?${CLOCK}(?: [A-Z]{2,4}T(?= ${YEAR} )|${ZONE})(?: ${YEAR}(?![\w/-]|\.\S)(?: UTC\b| [+-]\d\d:?\d\d\b)?)?`,
  String.raw`${LOCAL_MONTH}  ?\d\d? \d\d:\d\d:\d\d(?:\.\d+)?(?= )`,
  // Monit puts the zone first.
  String.raw`(?!CRIT)(?:[A-Z]{2,3}T|UTC) ${MONTH}  ?\d\d? \d\d:\d\d:\d\d(?=\])`,
].join('|');

/** Finds the first of them anywhere in a text. */
export const ANY_TIME = new RegExp(String.raw`(?<![\w.])(?:${SURE_TIME})`);

/** Words of logs that have the shape of a zone's abbreviation. */
const NOT_ZONES = [
  ...'GET PUT POST ALERT CRIT AUDIT EVENT START INIT EXIT QUIT HALT ABORT RESET SET TEST LIST WAIT HINT FAULT'.split(
    ' ',
  ),
  ...'OUT INPUT SENT PRINT TEXT STAT COUNT HOST PORT ROOT BOOT AGENT NET REST MQTT JWT NAT IOT GIT EDIT'.split(' '),
];
/** What may be a zone, after a time that has none. Any word could pass for it, so the log must be seen to use one. */
export const UNLISTED_ZONE = String.raw`(?<=\d:\d\d:\d\d(?:[.,]\d+)?(?: [AP]M)?) (?!(?:${NOT_ZONES.join('|')})\b)[A-Z]{2,4}T(?![^\s\])|,:])`;

/** Forms that an id or a count could pass for. They are read only in a log that was seen to use them. */
export const WEAK_TIMES = {
  digits: String.raw`\d\d[01]\d[0-3]\d \d{6}|${YEAR}[01]\d[0-3]\d[0-2]\d[0-5]\d[0-5]\d`,
  monthDay: String.raw`\d\d[-/.]\d\d[ -]\d\d:\d\d:\d\d(?:[.,]\d+)?(?: [AP]M\b)?`,
  epoch: String.raw`1\d{9}(?:\.\d+|\d{3}|\d{6}|\d{9})?\b(?!\.\d)`,
  // After a number it may be the end of a date in an unknown form.
  clock: String.raw`(?<!\d[^\s\]]{0,3} )[0-2]?\d:[0-5]\d(?::[0-5]\d(?:[.,]\d+|:\d{3})?(?: [AP]M\b)?| ?[AP]M\b)${ZONE}(?![:\d]\d)`,
  day: String.raw`(?!\d{5})(?:${DATE})(?![:/.-]?\d)`,
  loose: `${LOOSE_TIME}(?: ${HALF_OF_DAY})?${ZONE}`,
};
