// Other spellings of the forms in forms.ts.
const CHINESE_MONTHS = '一 二 三 四 五 六 七 八 九 十 十一 十二'.split(' ');

/** AM and PM in Chinese, Japanese and Korean, which may stand before the time of day or after it. */
export const HALF_OF_DAY = '(?:上午|下午|午前|午後|오전|오후)';
const HALF_BEFORE = new RegExp(String.raw` ?(${HALF_OF_DAY}) ?([\d:.]+)`);

/** In other languages, as java.util.logging writes them. Each could be a word, so it counts only before a class's name. */
const MORNING = 'ÖÖ|SA|vorm\\.|fm|π\\.μ\\.|dop\\.|de\\.|ص';
const AFTERNOON = 'ÖS|CH|nachm\\.|em|μ\\.μ\\.|odp\\.|du\\.|م';
export const RARE_HALF_OF_DAY = String.raw` (?:[AP]\.[ \u00a0\u202f]?M\.|(?:${MORNING}|${AFTERNOON})(?= \w+\.[\w.$]+ ))`;
const ENDS_IN_MORNING = new RegExp(String.raw` (?:${MORNING}|A\. M\.)$`);
const ENDS_IN_AFTERNOON = new RegExp(String.raw` (?:${AFTERNOON}|P\. M\.)$`);

/** Some of them have the shape of a zone. */
export const isHalfOfDay = (word: string): boolean =>
  [ENDS_IN_MORNING, ENDS_IN_AFTERNOON].some((half) => half.test(` ${word}`));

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
