// The zone of times that name none, where something else in the log does.
import { splitTime } from '../../time/forms.js';
import { fixedOffsetMs, isTimeZone, isZoneName } from '../../time/zone.js';
import type { TimeLayout } from '../../types.js';
import type { DetectOptions } from '../options.js';
import type { Contents } from '../sample.js';
import { valuesOf } from './dates.js';

type Records = Contents['records'];
type Found = Pick<TimeLayout, 'zone' | 'assumption'>;

const IN_BRACKETS = /[[(](.{2,60})[\])]$/;
/** As in `Time CET` or `created_at_pst`. It is only warned of, since `est` may as well mean an estimate. */
const LAST_WORD = /[ _(](?:[ecmp][sd]t|[ce]es?t|ist|jst)\)?$/i;
const VAGUE_ZONE = /^(?!Coordinated)[A-Z][\w. ]* Time\b|^[Ll]ocal(?: time)?$|^[ECMP]T$|^CET\/CEST$/;
/** People write these all the year round, although their clocks change. */
const SEASONAL = /^(?:[ECMP][SD]T|[CEW]ES?T|MES?Z|A[CE][SD]T|NZ[SD]T|AK[SD]T)$/;

/** The places whose machines write an abbreviation that names several zones. */
const WRITTEN_IN = {
  CST: /^Asia\/(?:Shanghai|Taipei|Macau)$|^America\/(?:Chicago|Winnipeg|Regina|Mexico_City|Guatemala|Costa_Rica)$/,
  IST: /^Asia\/(?:Calcutta|Kolkata|Jerusalem)$|^Europe\/Dublin$/,
};

/** By the abbreviations of winter and summer, in a log that has both. */
const PLACES = { 'GMT BST': 'Europe/London', 'CST CDT': 'America/Chicago' };

/** For times that end in such an abbreviation: the zone that the log shows, or a local file's machine is in. */
function abbreviatedZone(records: Records, field: string, isLocal: boolean): Found | undefined {
  const all = valuesOf(records, [field]).map(({ value }) => /(?<= )[A-Z]{2}T\b/.exec(String(value))?.[0]);
  // The zone would also be that of the times that name none.
  if (all.filter(Boolean).length * 2 <= all.length) return undefined;
  const names = new Set(all);
  const shown = Object.entries(PLACES).find(([pair]) => pair.split(' ').every((name) => names.has(name)));
  if (shown) return { zone: shown[1] };
  if (names.has('BST') && !Object.keys(WRITTEN_IN).some((name) => names.has(name))) {
    const assumption = 'BST is taken to be British Summer Time. If that is wrong, set timeZone';
    return { zone: 'Europe/London', assumption };
  }
  const [written, places] = Object.entries(WRITTEN_IN).find(([name]) => isLocal && names.has(name)) ?? [];
  const zone = places && Intl.DateTimeFormat().resolvedOptions().timeZone;
  if (!zone || !places.test(zone)) return undefined;
  const assumption = `${written} names several zones, and is taken to be this machine's, ${zone}. If that is wrong, set timeZone`;
  return { zone, assumption };
}

/** PHP writes a time as an object, with its zone in a field of its own. */
function phpZone(records: Records, field: string): string | undefined {
  if (!field.endsWith('.date')) return undefined;
  const [zone] = valuesOf(records.slice(0, 1), [field.replace(/date$/, 'timezone')]);
  return typeof zone?.value === 'string' && isTimeZone(zone.value) ? zone.value : undefined;
}

/** Epoch times, and those that name a zone, need none. */
function needsZone(records: Records, field: string): boolean {
  const text = String(valuesOf(records.slice(0, 1), [field])[0]?.value);
  return !/^[\d.]{9,}$/.test(text) && !splitTime(text)?.zone;
}

/** An export may name the zone with the column, as in `Time (CET)` or `TimeGenerated [Eastern Time]`. */
export function findZone(records: Records, field: string, { timeZone: given, modifiedAtMs }: DetectOptions): Found {
  const abbreviated = !given && abbreviatedZone(records, field, modifiedAtMs !== undefined);
  if (abbreviated) return abbreviated;
  const named = IN_BRACKETS.exec(field)?.[1] ?? '';
  const isKnown =
    /^[A-Z+-]/.test(named) && (named.includes('/') ? isTimeZone(named) : fixedOffsetMs(named) !== undefined);
  const zone = given ?? phpZone(records, field) ?? (isKnown && named !== 'UTC' ? named : undefined);
  const warn = (taken: string, remedy = '') => ({
    zone,
    ...(needsZone(records, field) && {
      assumption: `The times in ${field} are taken to be in ${taken}. If that is wrong, set timeZone${remedy}`,
    }),
  });
  if (isKnown && !SEASONAL.test(named)) {
    const agrees = !given || (fixedOffsetMs(given) ?? given) === (fixedOffsetMs(named) ?? named);
    return agrees ? { zone } : warn(given, ` to ${named}`);
  }
  if (given || !(isZoneName(named) || VAGUE_ZONE.test(named) || LAST_WORD.test(field))) return { zone };
  return warn(zone ? `${zone} all the year round` : 'UTC');
}
