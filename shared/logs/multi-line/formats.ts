import type { Layout, LogRecord } from '../types.js';
import { CMTRACE } from './cmtrace.js';
import { labelledFormat } from './labelled.js';
import { MYSQL_SLOW } from './mysql-slow.js';
import { xmlFormat } from './xml.js';

/** A format whose records have their fields on several lines. */
export interface MultiLineFormat {
  /** Judges by two neighbouring lines alone, so that the answer is the same from wherever a log is entered. */
  startsRecord(line: string, before: string): boolean;
  /** A heading or a rule, which is no fault outside a record. */
  isBetweenRecords(line: string): boolean;
  /** The lines from one start to the next may hold more than a record. These are the places that divide them, in order. */
  cutsIn(text: string): number[];
  /** The record in one of those pieces, or why it is malformed. Undefined if the piece lies outside any record. */
  parse(piece: string): LogRecord | string | undefined;
}

export const MULTI_LINE_FORMATS: Partial<Record<Layout['format'], (recordName: string) => MultiLineFormat>> = {
  xml: xmlFormat,
  labelled: labelledFormat,
  cmtrace: () => CMTRACE,
  'mysql-slow': () => MYSQL_SLOW,
};

export const multiLineFormatOf = ({ format, recordName = '' }: Layout): MultiLineFormat | undefined =>
  MULTI_LINE_FORMATS[format]?.(recordName);
