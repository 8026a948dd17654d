import { setField, typed } from '../formats/fields.js';
import { MAX_COLUMNS } from '../limits.js';
import { findTime } from '../plain-text/line-start.js';
import type { LogRecord } from '../types.js';
import type { MultiLineFormat } from './formats.js';

const LABELLED =
  /^ {0,4}(\p{L}[\p{L}\d_./-]{0,40}(?: [\p{L}\d_./-]{1,20}){0,3})(?: {0,30}[:：](?:\s+|$)| {0,30}= ?)(.*)/u;
const RULE = /^\s*[-=*_#~+]{3,}\s*$/;

/** Windows' events, as Splunk writes them, start with a time that has no label. */
const isOnlyTime = (line: string) => /^\d/.test(line) && findTime(line, 0, { words: 0 })?.end === line.trimEnd().length;
const split = (line: string): (string | undefined)[] =>
  isOnlyTime(line) ? [line, 'time', line] : (LABELLED.exec(line) ?? []);

export const labelOf = (line: string): string | undefined => split(line)[1];

function parse(text: string): LogRecord | string {
  const values = new Map<string, string>();
  let last = '';
  for (const line of text.split('\n').filter((each) => !RULE.test(each))) {
    const [, label, value = ''] = split(line);
    // A label that the record has already is part of a message that takes several lines.
    if (label === undefined || values.has(label)) values.set(last, `${values.get(last) ?? ''}\n${line}`);
    else {
      last = label;
      values.set(label, value);
    }
    if (values.size > MAX_COLUMNS) return `has over ${MAX_COLUMNS} fields`;
  }
  const record: LogRecord = {};
  for (const [label, value] of values) {
    if (value.trim() === '') continue;
    // As in CSV, a field is also found under its name in lower case.
    for (const name of [label, label.toLowerCase()])
      if (name === label || !values.has(name)) setField(record, name, typed(value.trim()));
  }
  return record;
}

/** A record that lacks the first label shows by a gap, after which two labels in a row come again. */
function cutsIn(text: string): number[] {
  const cuts: number[] = [];
  const lines = text.split('\n');
  const labels = lines.map(labelOf);
  const seen = new Set<string | undefined>();
  let [at, followsGap] = [0, false];
  for (const [index, line] of lines.entries()) {
    if (followsGap && seen.has(labels[index]) && seen.has(labels[index + 1])) {
      cuts.push(at);
      seen.clear();
    }
    if (labels[index] !== undefined) seen.add(labels[index]);
    [at, followsGap] = [at + line.length + 1, line.trim() === '' || RULE.test(line)];
  }
  return cuts;
}

/** A line for each field, as in `Level: Error`. Each record starts with the label `first`. */
export const labelledFormat = (first: string): MultiLineFormat => ({
  startsRecord: (line) => labelOf(line) === first,
  isBetweenRecords: (line) => RULE.test(line),
  cutsIn,
  parse,
});
