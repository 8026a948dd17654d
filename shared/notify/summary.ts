// An event in words, for people. All of it is plain text, and short enough for Teams's 28 KB in any script.
import { isRecord } from '../base/is-record.js';
import type { StoredEvent } from '../events/schemas.js';

const MAX_LINES = 14;
const MAX_LINE_LENGTH = 300;
const COMPARISONS: Record<string, string> = { $gt: 'above', $gte: 'at least', $lt: 'below', $lte: 'at most' };

export const TEST_EVENT = 'subscription.test';

export interface Summary {
  title: string;
  lines: string[];
  footer: string;
}

type Fields = Record<string, unknown>;

function show(value: unknown): string {
  if (typeof value === 'number') return String(Number.isInteger(value) ? value : Number(value.toPrecision(6)));
  const inner = (each: unknown) => (typeof each === 'object' ? JSON.stringify(each) : show(each));
  if (Array.isArray(value)) return value.map(inner).join(', ');
  if (!isRecord(value)) return String(value);
  return Object.entries(value)
    .map(([name, each]) => `${name} ${inner(each)}`)
    .join(', ');
}

/** A value can neither start a line of its own nor turn the text after it round. */
function oneLine(text: string): string {
  const line = text.replace(/[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]+/gu, ' ');
  const short = line.length > MAX_LINE_LENGTH ? `${line.slice(0, MAX_LINE_LENGTH)}…` : line;
  return short.replace(/\p{Cs}/gu, '\uFFFD');
}

const inBrackets = (value: unknown) => (isRecord(value) && Object.keys(value).length > 0 ? ` (${show(value)})` : '');

function describeAlert(isCleared: boolean, fields: Fields): [string, Fields] {
  const { alert: _, rule, group, stat, value, threshold, leftOut, ...rest } = fields;
  const subject = `${isCleared ? 'Cleared' : 'Alert'}: ${show(rule)}${inBrackets(group)}`;
  const more = { 'more groups past it': leftOut, ...rest };
  if (stat === 'silentMinutes') {
    return [
      `${subject}, ${isCleared ? 'silence' : `no records for ${show(value)} ${value === 1 ? 'minute' : 'minutes'}`}`,
      more,
    ];
  }
  const limits = Object.entries(isRecord(threshold) ? threshold : {}).flatMap(([operator, level]) =>
    operator in COMPARISONS ? `${COMPARISONS[operator]} ${show(level)}` : [],
  );
  const reading = typeof value === 'number' ? ` is ${show(value)}` : '';
  return [`${subject}, ${show(stat)}${reading}`, { threshold: limits, ...more }];
}

/** A title, and the fields that it leaves to be listed. */
function describe(name: string, fields: Fields): [string, Fields] {
  const { target } = fields;
  switch (name) {
    case 'job.started':
    case 'job.progressed':
    case 'job.ended': {
      const { id, type, status, about, error, attempts, progress, result } = fields;
      const outcome = name === 'job.ended' ? { error, result, attempts } : { progress };
      return [`Job ${show(status)}: ${show(type)}${inBrackets(about)}`, { ...outcome, job: id }];
    }
    case 'threshold.crossed':
    case 'threshold.cleared':
      return describeAlert(name === 'threshold.cleared', fields);
    case 'corruption.found':
      return [`Corrupt file in ${show(target)}: ${show(fields.path)}`, { ...fields, target: null, path: null }];
    case 'scrub.missing':
    case 'scrub.unreadable':
      return [`Files are ${name.slice('scrub.'.length)} in ${show(target)}`, { ...fields, target: null }];
    case 'scrub.mass-change':
      return [`Most of ${show(target)} has changed or gone`, { ...fields, target: null }];
    case TEST_EVENT:
      return ['Test message from Millrace', fields];
    default:
      return [name, fields];
  }
}

export function summarize({ id, name, time, payload }: StoredEvent): Summary {
  const [title, fields] = describe(name, isRecord(payload) ? payload : { payload });
  const listed = Object.entries(fields).filter(([, value]) => value !== undefined && value !== null);
  const lines = listed.slice(0, MAX_LINES).map(([field, value]) => oneLine(`${field}: ${show(value)}`));
  if (listed.length > MAX_LINES) lines.push(`and ${listed.length - MAX_LINES} more fields`);
  return { title: oneLine(title), lines, footer: oneLine(`Millrace · ${name} · ${time} · ${id}`) };
}
