// Other spellings of the forms in forms.ts.
import { MINUTE_MS } from '../../base/time.js';

const CHINESE_MONTHS = '一 二 三 四 五 六 七 八 九 十 十一 十二'.split(' ');

/** AM and PM in Chinese, Japanese and Korean, which may stand before the time of day or after it. */
export const HALF_OF_DAY = '(?:上午|下午|午前|午後|오전|오후)';
const HALF_BEFORE = new RegExp(String.raw` ?(${HALF_OF_DAY}) ?([\d:.]+)`);

/** In other languages, as java.util.logging writes them: in capitals or not, depending on Java's version. */
const inBothCases = (words: string) => `${words}|${words.toUpperCase()}`.replaceAll('.', '\\.');
const MORNING = inBothCases('ÖÖ|SA|PG|vorm.|fm|π.μ.|dop.|de.|da manhã|priekšpusdienā|пр.об.|пре подне|дп|ص');
const AFTERNOON = inBothCases('ÖS|CH|PTG|nachm.|em|μ.μ.|odp.|pop.|du.|da tarde|pēcpusdienā|сл.об.|по подне|пп|م');
/** Each could be a word, so it counts only between Java's form of a time and a logger's name. */
export const RARE_HALF_OF_DAY = String.raw` (?:[AP]\.[ \u00a0\u202f]?M\.|(?<=\d, \d{4} [\d:]{7,8} )(?:${MORNING}|${AFTERNOON})(?= [\w.$]+(?: [\w$<>]+)?\r?(?:\n|$)))`;
const ENDS_IN_MORNING = new RegExp(String.raw` (?:${MORNING}|A\. M\.)$`);
const ENDS_IN_AFTERNOON = new RegExp(String.raw` (?:${AFTERNOON}|P\. M\.)$`);

/** Some of them have the shape of a zone. */
export const endsInHalfOfDay = (text: string): boolean => ENDS_IN_MORNING.test(text) || ENDS_IN_AFTERNOON.test(text);

/** The date, the time of day and the zone may each have brackets of their own. */
export const BETWEEN_BRACKETS = /\] ?\[/g;

export const withUsualSpelling = (text: string): string =>
  text
    .replace(BETWEEN_BRACKETS, ' ')
    .replace(/^(\d{4})(?:[年년] ?|\. )(\d\d?)(?:[月월] ?|\. )(\d\d?)[日일.] ?/, '$1-$2-$3 ')
    .replace(/^([\d一-四]{1,2})月 (\d\d?), (\d{4})/, (_, month, day, year) =>
      [year, CHINESE_MONTHS.indexOf(month) + 1 || month, day].join('-'),
    )
    .replace(HALF_BEFORE, ' $2 $1')
    .replace(/上午|午前|오전|\ba\. m\./, 'AM')
    .replace(/下午|午後|오후|\bp\. m\./, 'PM')
    .replace(ENDS_IN_MORNING, ' AM')
    .replace(ENDS_IN_AFTERNOON, ' PM')
    .replace(/ [[(]([A-Z]{3}[^\])]*)[\])]$/, ' $1')
    .trimEnd();

/** Db2 gives its zone in minutes, as in 2026-01-05-10.00.00.000000+060. */
export const withUsualOffset = (text: string): string =>
  text.replace(/(?<=^\d{4}-\d\d-\d\d-\d\d\.\d\d\.\d\d\.\d{6}[+-])\d{3}$/, (minutes) =>
    new Date(Number(minutes) * MINUTE_MS).toISOString().slice(11, 16),
  );
