// Times in a form of the programmer's own making: the usual pieces in a usual order, with any marks between them.
import { worldMonthNumber } from './months.js';

const LETTERS = String.raw`A-Za-z\u00c0-\u024f\u0370-\u052f`;
const MARKS = String.raw`[^\d_\n${LETTERS}]{1,3}|_|[年月日년월일] ?`;
const GAP = `(?:${MARKS})`;
const YEAR = String.raw`(?<year>(?:19|20)\d\d)`;
const MONTH = String.raw`(?<month>\d\d?)`;
const DAY = String.raw`(?<day>\d\d?)`;
const ORDINAL = '(?:st|nd|rd|th|er)?';
const NAME = `(?<name>[${LETTERS}]{3,12})`;
const OF = `(?: de | of |${MARKS})?`;

const MARKED_DATES = [
  `${YEAR}(?<mark>${MARKS})${MONTH}(?<nextMark>${MARKS})${DAY}`,
  String.raw`(?<first>\d\d?)(?<mark>${MARKS})(?<other>\d\d?)(?<nextMark>${MARKS})${YEAR}`,
  `${DAY}${ORDINAL}${OF}${NAME}${OF}${YEAR}(?: г\\.)?`,
  `${NAME}${GAP}?${DAY}${ORDINAL}${GAP}${YEAR}`,
];
const DATES = [
  ...MARKED_DATES,
  String.raw`${YEAR}(?<month>[01]\d)(?<day>[0-3]\d)`,
  String.raw`(?<first>[0-3]\d)(?<other>[0-3]\d)${YEAR}`,
  `${YEAR}${GAP}${NAME}${GAP}${DAY}`,
  String.raw`(?<day>\d\d)${MONTH}[月월]${YEAR}`,
  `thg ${MONTH} ${DAY}, ${YEAR}`,
];
/** Only words for the time of day, since after any other, such as `Duration:`, it may be a length of time. */
const CLOCK_LABELS = '[Tt]ime|TIME|[Hh]ora|Uhrzeit|Zeit|Heure|Ora|Tijd|Tid|Godzina|Saat|Время';
/** A weekday, or a word such as "at" in some language, may stand between the date and the time of day. */
const BETWEEN = `(?:T|${GAP}(?:(?:${CLOCK_LABELS}|at|um|à|às|a las|alle|kl|в|(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]{0,6}|(?:星期|周).)${GAP})?)`;
const FRACTION = String.raw`(?:(?:[.,]|[:_](?=\d{3}(?!\d)))(?<fraction>\d+))?`;
/** A count after 10:00 is not its seconds, and 10.0.0.1 or 1 2 3 is no time of day. */
const IS_CLOCK = String.raw`(?=\d\d?(?:: ?\d\d?:|[-._h ]\d\d[-._m ]\d\d|[时時시]))`;
const CLOCKS = [
  String.raw`${IS_CLOCK}(?<hour>[0-2]?\d)(?:[-._h时時 ]|[:시] ?)(?<minute>[0-5]?\d)(?:[-._m分 ]|[:분] ?)(?<second>[0-5]?\d)${FRACTION}[s秒초]?`,
  String.raw`(?<hour>[0-2]\d)(?<minute>[0-5]\d)(?<second>[0-5]\d)${FRACTION}`,
  String.raw`(?<hour>[0-2]?\d)[:h](?<minute>[0-5]\d)`,
];
/** Chromium's 0315/100000, Go Ethereum's 03-15|10:00:00, and Python's 03-15 10:00. */
const YEARLESS = [
  String.raw`(?<month>[01]\d)(?<day>[0-3]\d)/${CLOCKS[1]}`,
  String.raw`(?<month>[01]\d)-(?<day>[0-3]\d)\|${CLOCKS[0]}`,
  String.raw`(?<first>[0-3]\d)(?<mark>[-/])(?<other>[0-3]\d) ${CLOCKS[2]}(?!:\d)`,
];
const HALF = String.raw`(?:[ _\u00a0\u202f-]?(?<half>[AaPp][Mm]\b|[ap]\.[ \u00a0]?m\.))?`;
/** From a time of day to the date that follows it. */
const THEN_DATE = '(?:,? |_| ?[-|] ?)(?:on )?(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]{0,6},? )?';
const FIRST_CLOCK = String.raw`(?<hour>[0-2]?\d):(?<minute>[0-5]\d)(?::(?<second>[0-5]\d)${FRACTION})?${HALF}${THEN_DATE}`;

const unnamed = (forms: string[]) => `(?:${forms.join('|').replace(/\(\?<\w+>/g, '(?:')})`;

/** Finds such a time in a line, without its zone. */
export const LOOSE_TIME = unnamed([
  `(?:${unnamed(DATES)}${BETWEEN}${unnamed(CLOCKS)}|${unnamed(YEARLESS)})${HALF}`,
  `${FIRST_CLOCK}${unnamed(MARKED_DATES)}(?!.\\d\\d?:\\d\\d)`,
]);

const MAY_BE_TIME = /\d{4}\D.*\d\D{0,2}\d\d|^\d\d\D\d\d\D\d\d?:|^\d\d?:\d\d.*\d{4}/;
/** Detection asks about whole lines: with a usual time and more after it, with a quote, or with a pair. */
const IS_LINE = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d|["=]/;

let forms: { start: RegExp; wholes: RegExp[] }[] | undefined;

const formOf = (start: string, ends: string[], half = HALF) => ({
  start: new RegExp(`^${start}`),
  wholes: ends.map((end) => new RegExp(String.raw`^${start}${end}${half}(?<zone>(?: ?[+-]\d| ?[A-Z]).*)?$`)),
});

/** A pattern is compiled when it is first run, and all of them take tens of milliseconds, so few are run. */
function loosePartsOf(text: string) {
  if (!MAY_BE_TIME.test(text) || IS_LINE.test(text)) return undefined;
  const clocks = CLOCKS.map((clock) => BETWEEN + clock);
  forms ??= [
    ...DATES.map((date) => formOf(date, clocks)),
    ...YEARLESS.map((form) => formOf(form, [''])),
    formOf(FIRST_CLOCK, MARKED_DATES, ''),
  ];
  const likely = forms.flatMap(({ start, wholes }) => (start.test(text) ? wholes : []));
  return likely.map((form) => form.exec(text)?.groups).find(Boolean);
}

/** The same time in a form that forms.ts reads, or undefined. */
export function withUsualMarks(text: string): string | undefined {
  const parts = loosePartsOf(text);
  if (!parts) return undefined;
  const { year, name, day, first, other, mark, hour, minute, second = '00', fraction, half, zone = '' } = parts;
  const month = name ? worldMonthNumber(name) : parts.month;
  const isUneven = parts.nextMark !== undefined && parts.nextMark !== mark && !/[年년]/.test(mark ?? '');
  if (month === 0 || isUneven) return undefined;
  const clock = `${hour}:${minute}:${second}${fraction ? `.${fraction}` : ''}${half ? ` ${half}` : ''}${zone}`;
  if (first) return `${[first, other, year].filter(Boolean).join(mark === '.' ? '.' : '/')} ${clock}`;
  return year ? `${year}-${month}-${day} ${clock}` : `${month}${day} ${clock}`;
}
