import { multiLineFormatOf } from '../multi-line/formats.js';
import { labelOf } from '../multi-line/labelled.js';
import { readMultiLine } from '../multi-line/read.js';
import { hasEndLabel } from '../plain-text/line-start.js';
import type { Layout, LogRecord } from '../types.js';
import { looksLikeTime } from './time.js';

const TRIAL_CHARS = 32 * 1024;
const MAX_TRIED_NAMES = 4;
const MIN_LABELS = 3;
const MOST = 0.8;

function recordsUnder(text: string, layout: Layout): LogRecord[] {
  const records: LogRecord[] = [];
  const format = multiLineFormatOf(layout);
  if (format) readMultiLine(text, layout, format, { record: (record) => records.push(record), malformed() {} });
  return records;
}

const hasTime = (record: LogRecord) =>
  Object.values(record).some((value) => /\d:\d\d|^\d{10}/.test(String(value)) && looksLikeTime(value));
const mostHaveTimes = (records: LogRecord[]) =>
  records.length > 0 && records.filter(hasTime).length >= records.length * MOST;

/** Of the first few elements, the one that gives the most records with a time. */
function xmlLayout(text: string, base: Layout): Layout | undefined {
  if (!/^(?:\s|- )*<[?\w]/.test(text)) return undefined;
  const names = new Set(Array.from(text.matchAll(/<([A-Za-z][\w:.-]*)[\s>]/g), ([, name]) => name));
  const trials = [...names].slice(0, MAX_TRIED_NAMES).flatMap((recordName) => {
    const layout: Layout = { ...base, format: 'xml', recordName };
    const records = recordsUnder(text, layout).filter((record) => Object.keys(record).length > 1);
    return mostHaveTimes(records) ? [{ layout, count: records.length }] : [];
  });
  const [best] = trials.sort((a, b) => b.count - a.count);
  // Windows' events have a format of their own, where each is on one line.
  const areLines =
    best?.layout.recordName === 'Event' &&
    /^(?:\s|- )*<Event[ >](?:(?!<\/Event>).)*<\/Event>\s*$/m.test(text.split('\n', 1)[0] as string);
  return areLines ? undefined : best?.layout;
}

/** Records that repeat the same few labels, one of which holds nothing but a time. */
function labelledLayout(text: string, base: Layout): Layout | undefined {
  const lines = text.split(/\r?\n/).filter((line) => /[\p{L}\d]/u.test(line));
  const recordName = labelOf(lines[0] ?? '');
  // A record with a time at each end is read as plain text, under the first.
  if (recordName === undefined || lines.some(hasEndLabel)) return undefined;
  const layout: Layout = { ...base, format: 'labelled', recordName };
  const records = recordsUnder(text, layout);
  const labels = lines.map(labelOf);
  const shared = [...new Set(labels)].filter(
    (label) => label && records.filter((record) => Object.hasOwn(record, label)).length >= records.length * MOST,
  );
  // Lines that start with a level, such as `INFO: `, repeat theirs any number of times.
  const areOnce = shared.every((label) => labels.filter((each) => each === label).length <= records.length * 1.5);
  return shared.length >= MIN_LABELS && areOnce && mostHaveTimes(records) ? layout : undefined;
}

const slowQueryLayout = (text: string, base: Layout): Layout | undefined =>
  /^# User@Host: /m.test(text) && /^# Query_time: /m.test(text) ? { ...base, format: 'mysql-slow' } : undefined;

const cmtraceLayout = (text: string, base: Layout): Layout | undefined =>
  /^<!\[LOG\[/m.test(text) ? { ...base, format: 'cmtrace' } : undefined;

/** These formats cannot be told from single lines, so they are not scored with the others. */
export function findMultiLine(head: string, base: Layout, only?: Layout['format']): Layout | undefined {
  const text = head.slice(0, TRIAL_CHARS);
  const finders = { cmtrace: cmtraceLayout, xml: xmlLayout, 'mysql-slow': slowQueryLayout, labelled: labelledLayout };
  for (const [format, find] of Object.entries(finders)) {
    const layout = !only || only === format ? find(text, base) : undefined;
    if (layout) return layout;
  }
  return undefined;
}
