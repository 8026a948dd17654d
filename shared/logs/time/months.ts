const ENGLISH = 'january february march april may june july august september october november december'.split(' ');

/** Each month's short names in French, German, Spanish, Italian, Portuguese and Dutch, where English does not start so. */
const OTHERS = [
  ...['janv ene gen', 'févr fev', 'mars mär märz mrz mrt', 'avr abr', 'mai mag mei', 'juin giu'],
  ...['juil lug', 'août ago', 'set', 'okt ott out', '', 'déc dez dic'],
].map((names) => names.match(/\S+/g) ?? ([] as string[]));

/** In lower case. */
export const ENGLISH_MONTHS = ENGLISH.map((name) => name.slice(0, 3));
export const OTHER_MONTHS = OTHERS.flat();

/** From 1, or 0 for a word that is no month. */
export function monthNumber(written: string): number {
  const name = written.toLowerCase();
  return ENGLISH.findIndex((full, index) => full.startsWith(name) || OTHERS[index]?.includes(name)) + 1;
}

const LANGUAGES = 'bg ca cs da de el es et fi fr hr hu id it lt lv nb nl pl pt ro ru sk sl sr sv tr uk'.split(' ');
let worldMonths: Map<string, number> | undefined;

/** Takes tens of milliseconds. A word that names different months in two languages names none. */
function listWorldMonths(): Map<string, number> {
  const months = new Map<string, number>();
  for (const language of LANGUAGES) {
    for (const length of ['short', 'long'] as const) {
      // Some languages decline the month when a day stands beside it.
      for (const day of ['numeric', undefined] as const) {
        const format = new Intl.DateTimeFormat(language, { month: length, day, timeZone: 'UTC' });
        for (let month = 1; month <= 12; month++) {
          const written = format.formatToParts(Date.UTC(2026, month - 1)).find(({ type }) => type === 'month');
          const name = /\p{L}{3,}/u.exec(written?.value.toLowerCase() ?? '')?.[0];
          if (name) months.set(name, (months.get(name) ?? month) === month ? month : 0);
        }
      }
    }
  }
  return months;
}

/** Like `monthNumber`, in any of the languages above. */
export function worldMonthNumber(written: string): number {
  const known = monthNumber(written);
  if (known > 0) return known;
  worldMonths ??= listWorldMonths();
  return worldMonths.get(written.toLowerCase()) ?? 0;
}
