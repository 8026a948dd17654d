// How a log's times are to be read: their fields, zone, order and year.
import { InvalidInputError } from '../../../base/errors.js';
import type { InputOptions } from '../../options.js';
import { createTimeParser, timeOfDayMs } from '../../time/forms.js';
import { createTimeReader, DERIVED_TIME, joinedTime, USUAL_TIME_FIELDS } from '../../time/reader.js';
import type { Layout, TimeLayout } from '../../types.js';
import { listAssumption } from '../inner-list.js';
import type { DetectOptions } from '../options.js';
import type { Contents } from '../sample.js';
import type { FoundOrder } from './date-order.js';
import { findDateOrder, findDayStart, valuesOf } from './dates.js';
import { choiceAssumption, findJoin, findTimeFields, isUsualTimeName, looksLikeTime } from './fields.js';
import { assumeDay } from './file-dates.js';
import { findYearStart } from './year.js';
import { findZone } from './zone.js';

type Records = Contents['records'];

/** What can be said about times before seeing any record. */
export function givenTimeLayout({ timeField, timeZone, dateOrder, year, day }: InputOptions): TimeLayout {
  const now = new Date();
  return {
    fields: timeField ? [timeField] : USUAL_TIME_FIELDS,
    ...(timeZone && { zone: timeZone }),
    ...(dateOrder && { dateOrder }),
    ...(day && { dayStartMs: Date.parse(day) }),
    yearStartMs: year ? Date.UTC(year, 0) : Date.UTC(now.getUTCFullYear(), now.getUTCMonth() - 10),
  };
}

/** Adds to what the user is told about the times. */
export function assuming(time: TimeLayout, ...more: (string | undefined)[]): TimeLayout {
  const assumption = [time.assumption, ...more].filter(Boolean).join('. ');
  return assumption ? { ...time, assumption } : time;
}

function noTimes(layout: Layout, records: Records): InvalidInputError {
  const reader = createTimeReader(layout);
  const example = records.find(({ record }) => valuesOf([{ line: 0, record }], reader.fields).length > 0) ?? records[0];
  const { line, record } = example as Records[number];
  const names = JSON.stringify(Object.keys(record).slice(0, 20)).slice(0, 300);
  return new InvalidInputError(
    `No time was found in the log's first records. Line ${line}: ${reader.explain(record)}. Its fields are ${names}`,
  );
}

/** Settles where a log's times are and how they are written, from its first records. */
export function detectTime(layout: Layout, sample: Records, options: DetectOptions): TimeLayout {
  const time = givenTimeLayout(options);
  if (sample.length === 0) return time;
  const shown = layout.time.join ?? findJoin(sample);
  // A field beside the time may hold a customer's zone, so the user's word counts for more.
  const join: TimeLayout['join'] = shown && options.timeZone ? [shown[0], shown[1]] : shown;
  let records = sample;
  if (join && (!options.timeField || join.includes(options.timeField))) {
    const [, clock] = join;
    Object.assign(time, { join, fields: [clock] });
    const joined = ({ line, record }: Records[number]) => ({
      line,
      record: { ...record, [clock]: joinedTime(record, join) },
    });
    // Under a layout that has a join, the sample was joined as it was read.
    if (!layout.time.join) records = sample.map(joined);
  }

  // A date that some message mentions is not the time of these lines.
  const undated = layout.text && !options.day ? records.filter(({ record }) => timeOfDayMs(record.time) >= 0) : [];
  if (undated.length * 2 > records.length && !options.timeField && !options.ruleTimeFields?.length && !time.join) {
    const assumed = assumeDay(timeOfDayMs(undated[0]?.record.time), options);
    if (!assumed) throw noTimes({ ...layout, time }, undated);
    return assuming(detectTime(layout, sample, { ...options, day: assumed.day }), assumed.assumption);
  }

  const isTime = (value: unknown) => looksLikeTime(value) || (options.day !== undefined && timeOfDayMs(value) >= 0);
  const holdsTimes = (field: string) => valuesOf(records, [field]).some(({ value }) => isTime(value));
  let found = time.fields.filter(holdsTimes);
  if (!options.timeField && !time.join) ({ found, fields: time.fields } = findTimeFields(records, found, layout));
  if (found.length === 0 && layout.format === 'csv') {
    const isSerial = createTimeParser({ fields: [], serial: true });
    const named = options.timeField ? time.fields : (layout.columns ?? []).filter(isUsualTimeName);
    found = named.filter((field) => {
      const numbers = valuesOf(records, [field]).flatMap(({ value }) => (typeof value === 'number' ? [value] : []));
      return numbers.length > 0 && numbers.every((value) => isSerial(value) >= 0);
    });
    if (found.length > 0) Object.assign(time, { serial: true, fields: found });
  }

  const used = [...found, ...(options.ruleTimeFields ?? []).filter(holdsTimes)];
  if (used.length === 0 && options.ruleTimeFields?.includes(DERIVED_TIME)) return time;
  if (used.length === 0) throw noTimes({ ...layout, time }, records);
  const zone = findZone(records, used[0] as string, options);
  const order: FoundOrder = options.dateOrder
    ? { dateOrder: options.dateOrder }
    : findDateOrder(records, used, options);
  const { yearStartMs, assumption: ofYear } = findYearStart(records, used, options, order.dateOrder);
  const ofList = options.timeField || !found[0] ? undefined : listAssumption(records, found[0]);
  const chosen = options.timeField || time.join || options.ruleTimeFields?.length ? undefined : found[0];
  const days = options.day ? findDayStart(records, used, options.day) : undefined;
  const settled = assuming(
    { ...time, ...(yearStartMs && { yearStartMs }) },
    zone.assumption,
    order.assumption,
    ofYear,
    days?.assumption,
    ofList,
    chosen && choiceAssumption(records, chosen),
  );
  if (zone.zone) settled.zone = zone.zone;
  if (order.dateOrder) settled.dateOrder = order.dateOrder;
  if (order.isYearUnclear) settled.isYearUnclear = true;
  if (days) settled.dayStartMs = days.dayStartMs;
  const { toMs } = createTimeReader({ ...layout, time: settled });
  if (!valuesOf(records, used).some(({ value }) => toMs(value) !== undefined))
    throw noTimes({ ...layout, time: settled }, records);
  return settled;
}
