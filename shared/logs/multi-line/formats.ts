import type { Layout, LogRecord } from '../types.js';
import { CMTRACE } from './cmtrace.js';
import { labelledFormat } from './labelled.js';
import { MYSQL_SLOW } from './mysql-slow.js';
import { xmlFormat } from './xml.js';

/** A format whose records have their fields on several lines. */
export interface MultiLineFormat {
  /** Judges by two neighbouring lines alone, so that the answer is the same from wherever a log is entered. */
  startsRecord(line: string, before: string): boolean;
  /** A heading or a rule, which is no fault where no record has begun. */
  isBetweenRecords(line: string): boolean;
  /** The records in the lines from one start to the next, or for each the reason why it is malformed. */
  parse(text: string): (LogRecord | string)[];
}

export const MULTI_LINE_FORMATS: Partial<Record<Layout['format'], (recordName: string) => MultiLineFormat>> = {
  xml: xmlFormat,
  labelled: labelledFormat,
  cmtrace: () => CMTRACE,
  'mysql-slow': () => MYSQL_SLOW,
};

export const multiLineFormatOf = ({ format, recordName = '' }: Layout): MultiLineFormat | undefined =>
  MULTI_LINE_FORMATS[format]?.(recordName);
