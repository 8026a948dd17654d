import { z } from 'zod';
import { queryAggregates, queryNewest } from '../../shared/aggregate/job/queries/query.js';
import {
  type AggregatesPage,
  aggregatesPageSchema,
  aggregatesQuerySchema,
  spikesQuerySchema,
  spikesSchema,
} from '../../shared/aggregate/job/queries/schema.js';
import { querySpikes } from '../../shared/aggregate/job/queries/spikes.js';
import { readDataRange } from '../../shared/aggregate/job/results/read.js';
import { createRules } from '../../shared/aggregate/job/rules.js';
import { toCsv } from '../../shared/aggregate/output/csv.js';
import { toPrometheus } from '../../shared/aggregate/output/prometheus.js';
import { toFlatRows } from '../../shared/aggregate/output/rows.js';
import { dataRangeSchema, versionQuerySchema } from '../../shared/aggregate/schemas.js';
import { LimitError } from '../../shared/base/errors.js';
import { nameSchema } from '../../shared/base/validate.js';
import { Reply, route } from './route.js';

const params = z.object({ rule: nameSchema });

const CONTENT_TYPES = {
  rows: 'application/json',
  csv: 'text/csv; charset=utf-8',
  prometheus: 'text/plain; version=0.0.4; charset=utf-8',
};

/** A list has no other place for a warning than its rows. */
function toRows({ items, warnings }: AggregatesPage) {
  const rows = toFlatRows(items);
  return warnings ? rows.map((row) => ({ warning: warnings.join(' '), ...row })) : rows;
}

route({
  name: 'getAggregates',
  method: 'GET',
  path: 'aggregates/{rule}',
  summary: "Read a rule's buckets, oldest first; group.<path>=value filters by group",
  params,
  query: aggregatesQuerySchema,
  response: aggregatesPageSchema,
  async handle({ params: { rule }, query: given, request, services }) {
    // OpenAPI cannot describe `group.path`, so a generated client sends `group[path]`.
    const query = Object.fromEntries(
      Object.entries(given).map(([name, value]) => [name.replace(/^group\[(.+)\]$/s, 'group.$1'), value]),
    ) as typeof given;
    // Other parameters that are empty count as not given, but this one means no groups.
    if (request.query.get('by') === '') query.by = '';
    const format = query.format ?? (request.headers.get('accept')?.startsWith('text/csv') ? 'csv' : 'json');
    if (format === 'prometheus') {
      // A scrape can hold a series only once.
      const body = toPrometheus(rule, await queryNewest(services, rule, query));
      return new Reply({ headers: { 'content-type': CONTENT_TYPES.prometheus }, body });
    }
    // Spreadsheets do not follow pages, so CSV gets the largest.
    const page = await queryAggregates(services, rule, query, query.limit ?? (format === 'json' ? 10_000 : 100_000));
    if (format === 'json') return page;
    if (format === 'rows' && page.continuation && !query.limit) {
      // Grafana follows no pages, and would draw the first as if it were all.
      throw new LimitError(
        `format: rows are limited to ${page.items.length}; narrow the range, or use step, by or top`,
      );
    }
    return new Reply({
      headers: {
        'content-type': CONTENT_TYPES[format],
        ...(page.continuation && { 'x-continuation': page.continuation }),
      },
      body: format === 'csv' ? toCsv(page.items, page.warnings) : JSON.stringify(toRows(page)),
    });
  },
});

route({
  name: 'getAggregatesRange',
  method: 'GET',
  path: 'aggregates/{rule}/range',
  summary: 'Get the stretch of time that a rule has results for',
  params,
  query: versionQuerySchema,
  response: dataRangeSchema,
  handle: async ({ params, query, services }) =>
    readDataRange(services, await services.use(createRules).get(params.rule, query.version)),
});

route({
  name: 'getAggregatesSpikes',
  method: 'GET',
  path: 'aggregates/{rule}/spikes',
  summary: "Find each group's highest spike in a statistic, however short: four times its usual value or more",
  params,
  query: spikesQuerySchema,
  response: spikesSchema,
  handle: ({ params, query, services }) => querySpikes(services, params.rule, query),
});
