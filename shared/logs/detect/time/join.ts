import { splitTime } from '../../time/forms.js';
import type { LogRecord, TimeLayout } from '../../types.js';

const TIME_OF_DAY = /^\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?(?: ?(?:Z|UTC|[+-][\d:]{2,5}))?$/i;
const CLOCK_NAME = /^(?:time|clock|hour|uhrzeit|zeit|heure|hora)$/;
const DURATION_NAME = /dur|dauer|elapsed|total|length|spent|taken|wait|response|hours|(?:run|up|down|lap).?time/i;

/** A name without its unit, its marks and its capitals. */
export const bare = (name: string): string => name.toLowerCase().replace(/\(.*\)|\[.*\]|utc$|[^a-z\d]/g, '');

/** Firewalls write the zone as a third field. */
function withZone([date, clock]: [string, string], record: LogRecord): TimeLayout['join'] {
  const zone = Object.keys(record).find((key) => /^(?:tz|time_?zone)$/i.test(key));
  const hasZone = zone && splitTime(`${record[date]} ${record[clock]} ${record[zone]}`)?.zone === record[zone];
  return hasZone ? [date, clock, zone] : [date, clock];
}

/** The fields in which a record keeps its day and its time of day. */
export function joinIn(record: LogRecord, isTime: (text: string) => boolean): TimeLayout['join'] {
  const texts = Object.entries(record).filter((entry): entry is [string, string] => typeof entry[1] === 'string');
  const clocks = texts.filter(([, text]) => TIME_OF_DAY.test(text));
  const date = clocks.length > 0 && texts.find(([, text]) => !text.includes(':') && splitTime(text) && isTime(text));
  if (!date) return undefined;
  const named = clocks.find(([key]) => CLOCK_NAME.test(bare(key.slice(0, 100))));
  if (named) return withZone([date[0], named[0]], record);
  // Under any other name it may be a duration or a second time, so it serves only where there is no whole time.
  if (texts.some(([, text]) => text.includes(':') && isTime(text))) return undefined;
  const followsDate = (clock: [string, string]) => texts[texts.indexOf(clock) - 1]?.[1] === date[1];
  const other = clocks.find(
    (clock) => !DURATION_NAME.test(clock[0]) && (followsDate(clock) || /time(?:stamp)?$/i.test(clock[0])),
  );
  return other && withZone([date[0], other[0]], record);
}
