import { typed } from '../formats/fields.js';
import type { LogRecord } from '../types.js';
import type { MultiLineFormat } from './formats.js';

const OPENING = '<![LOG[';
const CLOSING = ']LOG]!>';
const EDGE = /<!\[LOG\[|\]LOG\]!><[^\n]{0,2000}?">/g;
const ATTRIBUTE = /[< ](component|context|type|thread|file|time|date)="([^"]*)"/g;
/** The time of day may be followed by the minutes to add to it to get UTC. */
const CLOCK = /^([\d:.]+)(?:\+?(-?\d{1,3}))?$/;

function zoneOf(bias: number): string {
  const [hours, minutes] = [Math.floor(Math.abs(bias) / 60), Math.abs(bias) % 60];
  return ` ${bias > 0 ? '-' : '+'}${String(hours).padStart(2, '0')}:${String(minutes).padStart(2, '0')}`;
}

function parse(text: string): LogRecord | string | undefined {
  if (!text.startsWith(OPENING)) return undefined;
  const end = text.lastIndexOf(CLOSING);
  if (end === -1) return `has no closing ${CLOSING}`;
  const record: LogRecord = {};
  for (const [, name = '', value = ''] of text.slice(end).matchAll(ATTRIBUTE)) if (value) record[name] = typed(value);
  const { date, time, ...others } = record;
  const [month, day, year] = String(date).split('-');
  const [, clock, bias] = CLOCK.exec(String(time)) ?? [];
  if (!year || !clock) return 'has no date and time';
  const zone = bias === undefined ? '' : zoneOf(Number(bias));
  return {
    time: `${year}-${month}-${day} ${clock}${zone}`,
    message: text.slice(OPENING.length, end).trim(),
    ...others,
  };
}

/** What Intune and Configuration Manager write. */
export const CMTRACE: MultiLineFormat = {
  startsRecord: (line) => line.startsWith(OPENING),
  isBetweenRecords: () => false,
  cutsIn: (text) =>
    Array.from(text.matchAll(EDGE), ({ 0: edge, index }) => index + (edge === OPENING ? 0 : edge.length)),
  parse,
};
