import { z } from 'zod';
import { accountSchema, containerSchema, prefixSchema } from '../azure-storage/schemas.js';
import { nameSchema } from '../base/validate.js';
import { jobIdSchema } from '../jobs/schemas.js';
import { inputOptionsSchema } from '../logs/options.js';
import type { Finding, Summary } from './types.js';

export const MAX_RULES = 500;

export const ruleNames = z.array(nameSchema).min(1).max(MAX_RULES);

const inContainer = (pattern: RegExp, shape: string) =>
  z
    .string()
    .max(1100)
    .refine(
      (path) => pattern.test(path) && containerSchema.safeParse(path.split('/', 1)[0]).success,
      `must be ${shape}`,
    )
    // URLs collapse these, which would lead to another container.
    .refine((path) => !/[/\\]\.\.?([/\\]|$)/.test(path), 'cannot hold a "." or ".." segment');

const INPUTS = ['records', 'blob', 'prefix', 'source', 'upload', 'backfill', 'rebuild', 'kept', 'replay'] as const;

export const aggregateMessageSchema = z
  .strictObject({
    records: z.array(z.unknown()).optional(),
    /** Adds `records` to this stream, with no job of their own. */
    stream: nameSchema.optional(),
    blob: inContainer(/^[^/]+\/./s, '"container/name"').optional(),
    /** Every blob under it. */
    prefix: inContainer(/^[^/]+/, '"container" or "container/prefix"').optional(),
    /** Every blob of a stored source. */
    source: nameSchema.optional(),
    /** The digest of a body that POST logs has put among the job's files. */
    upload: z
      .string()
      .regex(/^[0-9a-f]{32}$/)
      .optional(),
    /** Keeps the upload under this name. */
    name: nameSchema.optional(),
    /** A rule to run over the kept logs, streams and sources. */
    backfill: nameSchema.optional(),
    /** The same into a new version, which then takes the rule's place. */
    rebuild: nameSchema.optional(),
    force: z.boolean().optional(),
    /** Marks the jobs that a backfill starts: for a source, a `kept` file, or the `replay` of a stream. */
    isBackfill: z.boolean().optional(),
    kept: z
      .string()
      .regex(/^[\w.-]{1,128}~[0-9a-f]{12}$/)
      .optional(),
    replay: nameSchema.optional(),
    account: accountSchema.optional(),
    /** The Azure name of the account, which is all that an Event Grid event tells. */
    storageAccount: z.string().max(64).optional(),
    rules: ruleNames.optional(),
    /** The versions that a prefix job has pinned for its blobs. */
    ruleVersions: z.record(nameSchema, z.int().min(1)).optional(),
    ...inputOptionsSchema.shape,
  })
  .refine(
    (message) => INPUTS.filter((input) => message[input] !== undefined).length === 1,
    'must have exactly one of records, blob, prefix and source',
  )
  .refine(({ stream, records }) => stream === undefined || records !== undefined, {
    path: ['stream'],
    error: 'needs records',
  })
  .refine(({ name, upload }) => name === undefined || upload !== undefined, {
    path: ['name'],
    error: 'is for POST logs; `stream` keeps records',
  });

const sendShape = {
  id: jobIdSchema.optional(),
  rules: z
    .string()
    .transform((names) => names.split(','))
    .pipe(ruleNames)
    .optional(),
  ...inputOptionsSchema.shape,
};

export const logsQuerySchema = z.strictObject({
  name: nameSchema.optional(),
  label: z
    .string()
    .max(255)
    .optional()
    .describe('What the list of jobs calls a log that has no name, and so is not kept'),
  ...sendShape,
});

export const streamQuerySchema = z.strictObject({ ...sendShape, idFrom: z.literal('body').optional() });

export const streamReceiptSchema = z.object({
  /** Well-formed records. */
  accepted: z.int(),
  malformed: z.int().optional(),
  untimed: z.int().optional(),
});

export const streamStatusSchema = z.object({
  name: z.string(),
  batches: z.int().describe('Counted since the stream began, as are the records'),
  repeats: z.int().describe('Batches that were left out because their id had been used'),
  records: z.int(),
  malformed: z.int(),
  untimed: z.int(),
  lagSeconds: z.number().describe('The age of the oldest batch that waits to be counted, or 0'),
  waitingBytes: z.int().describe('The size of the batches that wait to be counted'),
  keptBytes: z.int().describe('The size of the kept batches'),
  countedThrough: z.string().optional().describe('When the last batch that was counted came in'),
  warnings: z.array(z.string()).describe('The latest problem of each kind, with its time'),
});

export const sourceSchema = z.strictObject({
  container: containerSchema,
  prefix: prefixSchema.optional(),
  account: accountSchema.optional(),
  rules: ruleNames.optional(),
  // One `day` would give every blob of the source the same date.
  ...inputOptionsSchema.omit({ day: true }).shape,
});

export const storedSourceSchema = z.object({
  name: z.string(),
  ...sourceSchema.shape,
  polledAt: z.string().optional(),
  error: z.string().optional().describe("Why the last poll failed, or a blob's job did"),
  failing: z.number().optional().describe('How many of its blobs have a failed job, counted up to 100'),
  waitingBlobs: z.number().optional().describe('Found and not yet counted. An estimate in a backlog of over 100'),
  lagSeconds: z.number().optional().describe('How long the oldest of them has waited, or a listing has been under way'),
  isListing: z.boolean().optional().describe('The folder is not listed to its end yet, so more may be waiting'),
  failures: z
    .array(z.object({ blob: z.string(), job: z.string(), error: z.string(), retryAt: z.string().optional() }))
    .optional()
    .describe('The first 20 of those blobs. One without `retryAt` waits until it or the source is changed'),
  warnings: z
    .array(z.string())
    .optional()
    .describe("The latest problem of each kind in the last week's blobs, with its time"),
});

export const versionQuerySchema = z.object({ version: z.coerce.number().int().min(1).optional() });

export const bucketSchema = z.object({
  time: z.string(),
  group: z.record(z.string(), z.unknown()).optional(),
  stats: z.record(z.string(), z.unknown()),
  /** Marks the one group that holds whatever was past the cap on groups. */
  overflow: z.object({ records: z.number() }).optional(),
  /** How many records of this group may have been counted in the overflow group. */
  shortByAtMost: z.number().optional(),
});

/** From the start of the first bucket to the end of the last. Empty when there are none. */
export const dataRangeSchema = z.object({ from: z.string().optional(), to: z.string().optional() });

export const ruleVersionSchema = z.looseObject({ name: z.string(), version: z.int(), createdAt: z.string() });

/** Of a job that read records, a blob or an upload. */
export interface AggregateJobResult extends Omit<Summary, 'lines' | 'fields'> {
  /** The version of each rule that ran. */
  rules: Record<string, number>;
  findings: Finding[];
  /** By rule, how many more there are. */
  findingsLeftOut?: Record<string, number>;
  warnings: string[];
  /** The rest is absent for inline records. */
  format?: string;
  bytes?: number;
  skippedBytes?: number;
  pendingBytes?: number;
  overwritten?: boolean;
}

export type AggregateMessage = z.output<typeof aggregateMessageSchema>;
export type DataRange = z.output<typeof dataRangeSchema>;
export type Source = z.output<typeof sourceSchema>;
export type StoredSource = z.output<typeof storedSourceSchema>;
export type LogsQuery = z.output<typeof logsQuerySchema>;
export type StreamQuery = z.output<typeof streamQuerySchema>;
export type StreamReceipt = z.output<typeof streamReceiptSchema>;
export type StreamStatus = z.output<typeof streamStatusSchema>;
