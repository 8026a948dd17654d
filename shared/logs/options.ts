import { z } from 'zod';
import { type FormatName, NAMED_FORMATS } from './named/formats.js';
import { isTimeZone } from './time/zone.js';

export const FORMATS = [
  ...(['jsonl', 'json', 'text', 'logfmt', 'access', 'iis', 'csv', 'tsv', 'syslog', 'ltsv', 'zeek'] as const),
  ...(['cef', 'windows-event', 'xml', 'labelled', 'cmtrace', 'mysql-slow'] as const),
  ...(['cri', 'compose', 'timestamps'] as const),
  ...(Object.keys(NAMED_FORMATS) as FormatName[]),
  'pattern',
] as const;
export type Format = (typeof FORMATS)[number];

/** Compiling is safe here: only matching can run away. */
const patternSchema = z
  .string()
  .max(4096)
  .superRefine((source, context) => {
    try {
      new RegExp(source);
      if (!/\(\?<[^=!]/.test(source)) context.addIssue('must have named groups, such as (?<time>\\S+)');
    } catch (error) {
      context.addIssue(`must be a JavaScript regular expression (${(error as Error).message.split(': ').at(-1)})`);
    }
  });

/** Overrides of what is detected. Flat, so that they fit a message, a query string and a command line alike. */
export const inputOptionsSchema = z.object({
  format: z.enum(FORMATS).optional(),
  pattern: patternSchema.optional(),
  logFormat: z
    .string()
    .max(4096)
    .regex(/[$%]/, "must be nginx's log_format or Apache's LogFormat, with $ or % variables")
    .optional(),
  encoding: z.string().min(1).max(40).optional(),
  delimiter: z
    .string()
    .regex(/^(?:tab|\\t|[\t !#-/:-@[-`{-~])$/, 'must be one punctuation mark, a space or "tab"')
    .optional(),
  columns: z.string().min(1).max(8192).optional(),
  decimal: z.enum(['.', ',']).optional(),
  timeField: z.string().min(1).max(256).optional(),
  timeZone: z
    .string()
    .max(64)
    .refine(isTimeZone, 'must be a zone such as Europe/Berlin or an offset such as +02:00')
    .optional(),
  dateOrder: z.enum(['dmy', 'mdy', 'ymd']).optional(),
  year: z.coerce.number<number | string>().int().min(1970).max(9999).optional(),
  day: z.iso.date('must be a date such as 2026-01-05').optional(),
});

export type InputOptions = z.output<typeof inputOptionsSchema>;
