// Two loggers may write to one file, one of them in plain text.
import { parseStrayLine } from '../plain-text/read.js';
import type { Layout, TimeLayout } from '../types.js';
import type { DetectOptions } from './options.js';
import { unlessRefused } from './refusal.js';
import type { Contents, Reading } from './sample.js';
import { findDateOrder } from './time/dates.js';
import { detectTime } from './time/layout.js';
import { findYearStart } from './time/year.js';

type Records = Contents['records'];

/** In other formats than these, a line that starts with a time is more likely damaged. */
export function textLinesIn({ layout, contents }: Reading): Records {
  if (!['jsonl', 'logfmt', 'syslog', 'access'].includes(layout.format)) return [];
  return contents.malformed.flatMap(({ line, text }) => {
    const record = parseStrayLine(text);
    return record ? [{ line, record }] : [];
  });
}

/** The log's own records come first. Its text lines may show the year or the order of a date, but never get it refused. */
export function detectMixedTime(layout: Layout, own: Records, textLines: Records, options: DetectOptions): TimeLayout {
  const all = [...own, ...textLines].sort((a, b) => a.line - b.line);
  const time = unlessRefused(() => detectTime(layout, own, options));
  if (!time) return detectTime(layout, all, options);
  const dated = unlessRefused(() => {
    const dateOrder = time.dateOrder ?? findDateOrder(all, time.fields, {}).dateOrder;
    const { yearStartMs } = findYearStart(all, time.fields, options, dateOrder);
    return { ...time, ...(dateOrder && { dateOrder }), ...(yearStartMs && { yearStartMs }) };
  });
  // Lines with unclear dates are counted as untimed, with the reason.
  return dated ?? { ...time, isYearUnclear: true };
}
