import { InvalidInputError } from '../../base/errors.js';
import { labelOf } from '../multi-line/labelled.js';
import { findTime, hasEndLabel, isOtherRecord } from '../plain-text/line-start.js';
import { splitTime } from '../time/forms.js';
import type { Layout, LogRecord } from '../types.js';
import { readBlocks } from './sample.js';
import { looksLikeTime } from './time/fields.js';
import { joinIn } from './time/join.js';

const TRIAL_CHARS = 32 * 1024;
const MAX_TRIED_NAMES = 4;
const MIN_LABELS = 3;
const FIRST_LINES = 20;
const MOST = 0.8;

/** A layout's records, and by how many they outnumber the lines that speak against it. */
interface Trial {
  layout: Layout;
  records: LogRecord[];
  margin: number;
}

/** A line that would start a record in a log of single lines. */
function standsAlone(line: string): boolean {
  const place = /^\[?\w/.test(line) ? findTime(line, 0, { words: 0 }) : undefined;
  if (place) return place.start <= 1 && place.end < line.trimEnd().length;
  return isOtherRecord(line) && !/^\w+=[^=]*$/.test(line);
}

function trialOf(text: string, layout: Layout): Trial {
  const { records, malformed } = readBlocks([{ layout, bytes: Buffer.from(text) }]);
  const cutShort = text.length === TRIAL_CHARS ? 1 : 0;
  // Where nothing marks a record's end, the lines of another log would vanish in it.
  const hasEnds = layout.format === 'xml' || layout.format === 'cmtrace';
  const swallowed = hasEnds ? 0 : text.split('\n').filter(standsAlone).length;
  const margin = records.length + cutShort - malformed.length - swallowed;
  return {
    layout,
    records: records.map(({ record }) => record).filter((each) => Object.keys(each).length > 1),
    margin,
  };
}

const hasTime = (record: LogRecord) =>
  joinIn(record, looksLikeTime) !== undefined ||
  Object.values(record).some(
    (value) => (/^\d{10}/.test(String(value)) || splitTime(String(value))?.hour) && looksLikeTime(value),
  );
const mostHaveTimes = ({ records }: Trial) =>
  records.length > 0 && records.filter(hasTime).length >= records.length * MOST;

/** The first few elements as records, the likeliest first. */
function xmlTrials(text: string, base: Layout): Trial[] {
  const names = new Set(Array.from(text.matchAll(/<([A-Za-z][\w:.-]*)[\s>]/g), ([, name]) => name));
  return [...names]
    .slice(0, MAX_TRIED_NAMES)
    .map((recordName) => trialOf(text, { ...base, format: 'xml', recordName }))
    .filter(({ records }) => records.length > 0)
    .sort((a, b) => b.margin - a.margin);
}

function xmlLayout(text: string, base: Layout): Layout | undefined {
  // Windows' events have a format of their own, where each is on one line.
  const areEventLines = /^(?:\s|- )*<Event[ >](?:(?!<\/Event>).)*<\/Event>\s*$/.test(text.split('\n', 1)[0] as string);
  if (!/^(?:\s|- )*<[?!A-Za-z]/.test(text) || areEventLines) return undefined;
  return xmlTrials(text, base).find((trial) => trial.margin > 0 && mostHaveTimes(trial))?.layout;
}

const wordedLines = (text: string) => text.split(/\r?\n/).filter((line) => /[^\s=*_#~+`-]/.test(line));

/** Records that repeat the same few labels, one of which holds nothing but a time. */
function labelledLayout(text: string, base: Layout): Layout | undefined {
  const lines = wordedLines(text);
  const first = lines.slice(0, FIRST_LINES);
  // With a time on every line, each is a record, although it may start with `INFO: ` or `id=`.
  if (first.filter((line) => /\d:\d\d|\d{10}/.test(line)).length >= first.length * MOST) return undefined;
  const recordName = labelOf(lines[0] as string);
  // A record with a time at each end is read as plain text, under the first.
  if (recordName === undefined || lines.some(hasEndLabel)) return undefined;
  const trial = trialOf(text, { ...base, format: 'labelled', recordName });
  const { records } = trial;
  const labels = lines.map(labelOf);
  const shared = [...new Set(labels)].filter(
    (label) => label && records.filter((record) => Object.hasOwn(record, label)).length >= records.length * MOST,
  );
  // Lines that start with a level, such as `INFO: `, repeat theirs any number of times.
  const areOnce = shared.every((label) => labels.filter((each) => each === label).length <= records.length * 1.5);
  const isShared = shared.length >= MIN_LABELS && shared.includes(recordName);
  return isShared && areOnce && trial.margin > 0 && mostHaveTimes(trial) ? trial.layout : undefined;
}

/** Another kind of log may quote a record that has the marker. */
function markedLayout(text: string, layout: Layout, marker: string): Layout | undefined {
  return text.includes(marker) && trialOf(text, layout).margin > 0 ? layout : undefined;
}

/** These formats cannot be told from single lines, so they are not scored with the others. */
export function findMultiLine(head: string, base: Layout): Layout | undefined {
  const text = head.slice(0, TRIAL_CHARS);
  return (
    markedLayout(text, { ...base, format: 'cmtrace' }, '<![LOG[') ??
    xmlLayout(text, base) ??
    markedLayout(text, { ...base, format: 'mysql-slow' }, '# Query_time: ') ??
    labelledLayout(text, base)
  );
}

/** For a format that the user has named, which the log need not prove. */
export function givenMultiLine(head: string, layout: Layout): Layout {
  const text = head.slice(0, TRIAL_CHARS);
  if (layout.format === 'xml') {
    const trials = xmlTrials(text, layout);
    const best = trials.find(mostHaveTimes) ?? trials[0];
    if (!best) throw new InvalidInputError('format: is xml, but the start of the log has no element with fields in it');
    return best.layout;
  }
  if (layout.format !== 'labelled') return layout;
  const labels = wordedLines(text).flatMap((line) => labelOf(line) ?? []);
  // A heading may have labels too.
  const recordName = labels.find((label, at) => labels.includes(label, at + 1)) ?? labels[0];
  if (!recordName) throw new InvalidInputError('format: is labelled, but no line is like "Level: Error"');
  return { ...layout, recordName };
}
