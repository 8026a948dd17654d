import { z } from 'zod';
import { type Page, pageSchema } from '../../../base/validate.js';
import { type ReadOptions, readQuerySchema } from '../../reading/schema.js';
import { bucketSchema, versionQuerySchema } from '../../schemas.js';
import type { Bucket } from '../../types.js';

/** Any `group.<path>` parameter comes on top. */
export const aggregatesQuerySchema = z.looseObject({
  ...readQuerySchema.shape,
  // An unescaped "+" in a query arrives as a space.
  timeZone: z
    .string()
    .transform((zone) => zone.replace(/ (?=\d)/, '+'))
    .pipe(readQuerySchema.shape.timeZone.unwrap())
    .optional()
    .describe('Where days and weeks begin, and the zone of a from or to that names none'),
  intervalMs: z.coerce
    .number()
    .positive()
    .max(1e12)
    .optional()
    .describe('Without step: the shortest step that is at least this long'),
  ...versionQuerySchema.shape,
  format: z.enum(['json', 'csv', 'rows', 'prometheus']).optional(),
  limit: z.coerce.number().int().min(1).max(100_000).optional(),
  continuation: z
    .string()
    .regex(/^\d{1,9}_-?\d{1,16}_\d{1,9}(_\d{1,14})?(\.[\da-f]{12})?$/, 'must be the value that the last page gave')
    .optional(),
});

export const aggregatesPageSchema = pageSchema(bucketSchema).extend({ warnings: z.array(z.string()).optional() });

export type AggregatesQuery = z.output<typeof aggregatesQuerySchema>;

/** The query as the client takes it. */
export type AggregatesRequest = ReadOptions &
  Pick<AggregatesQuery, 'intervalMs' | 'version' | 'limit' | 'continuation'> & {
    [group: `group.${string}`]: string | number | boolean | undefined;
  };

export interface AggregatesPage extends Page<Bucket> {
  warnings?: string[];
}

export const spikesQuerySchema = z.strictObject({
  stat: z.string().max(256).describe("One of the rule's statistics"),
  ...readQuerySchema.pick({ from: true, to: true, by: true }).shape,
  ...versionQuerySchema.shape,
});

export const spikesSchema = z.object({
  items: z.array(
    z.object({
      group: bucketSchema.shape.group,
      time: z.string().describe("The start of the spike's highest bucket"),
      value: z.number().describe('In that bucket'),
      usual: z.number().describe("About the median of the group's buckets"),
    }),
  ),
  isComplete: z.boolean().describe('False if the range has over 10,000 groups or 5,000,000 rows'),
});

export type SpikesQuery = z.output<typeof spikesQuerySchema>;
export type Spikes = z.output<typeof spikesSchema>;
