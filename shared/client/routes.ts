// Types only, so that no zod reaches a browser.
import type { z } from 'zod';
import type { FieldsQuery, KeptFieldsQuery, LogFields } from '../aggregate/fields/schemas.js';
import type { AlertPage, AlertQuery } from '../aggregate/job/alerts/schemas.js';
import type { AggregatesPage, AggregatesRequest, Spikes, SpikesQuery } from '../aggregate/job/queries/schema.js';
import type * as kept from '../aggregate/kept-schemas.js';
import type { Preview, PreviewRequest } from '../aggregate/preview-schemas.js';
import type { Rule, RuleInput } from '../aggregate/rule.js';
import type * as aggregate from '../aggregate/schemas.js';
import type { Page } from '../base/validate.js';
import type * as chat from '../chat/schemas.js';
import type * as events from '../events/schemas.js';
import type * as expressions from '../expressions/schemas.js';
import type { BulkRetry, BulkRetryResult, Job, JobCounts, JobQuery } from '../jobs/schemas.js';
import type * as notify from '../notify/schemas.js';
import type * as pipeline from '../pipeline/schemas.js';
import type { ScriptRequest, ScriptResponse } from '../sandbox/schemas.js';
import type * as scrub from '../scrub/schemas.js';
import type { StylesheetRequest, StylesheetResponse } from '../stylesheet/schemas.js';

type In<Schema extends z.ZodType> = z.input<Schema>;
type PageQuery = { limit?: number; continuation?: string };
type List<Item, Query = PageQuery> = { query: Partial<Query>; result: Page<Item> };
type Deleted = { result: undefined };

type VersionQuery = { version?: number };
type StoredRule = Rule & { name: string; version: number; createdAt: string };

/** What POST jobs takes. */
export type JobMessage = { id?: string } & (
  | ({ type: 'aggregate' } & Omit<
      In<typeof aggregate.aggregateMessageSchema>,
      'upload' | 'name' | 'kept' | 'replay' | 'isBackfill'
    >)
  | ({ type: 'scrub' } & In<typeof scrub.scrubMessageSchema>)
  | ({ type: 'pipeline' } & In<typeof pipeline.pipelineMessageSchema>)
);

/** By method and resource. `/id` marks the form in which the last segment has a parameter. */
export interface Routes {
  'get health': { result: { status: 'ok'; storage: string; store: string } };
  'get openapi.json': { result: Record<string, unknown> };

  'post jobs': { data: JobMessage; result: Job };
  'get jobs': List<Job, JobQuery>;
  'get job-counts': { query: { type?: string }; result: JobCounts };
  'get jobs/id': { result: Job };
  'post jobs.retry': { result: Job };
  'post jobs/retry-failed': { data: BulkRetry; result: BulkRetryResult };
  'post jobs.cancel': { result: Job };

  'post events': { data: events.Publication; result: events.StoredEvent };
  'get events': { query: Partial<events.EventQuery>; result: events.EventPage };
  'get subscriptions': List<notify.StoredSubscription>;
  'get subscriptions/id': { result: notify.StoredSubscription };
  'put subscriptions/id': { data: notify.SubscriptionInput; result: notify.StoredSubscription };
  'delete subscriptions/id': Deleted;
  'post subscriptions.test': { result: notify.TestResult };
  'get subscriptions.undelivered': List<notify.Undelivered>;
  'post subscriptions.resend': { data: notify.Resend; result: notify.ResendResult };

  'get rules': List<StoredRule>;
  'get rules/id': { query: VersionQuery; result: StoredRule };
  'put rules/id': { data: RuleInput; result: StoredRule & { startedAfresh?: true; warnings?: string[] } };
  'delete rules/id': Deleted;
  'post rules.backfill': { query: kept.BackfillQuery; result: Job };
  'post rules.rebuild': { query: kept.RebuildQuery; result: Job };
  'post fields': { data: string | Blob | ArrayBuffer | ArrayBufferView; query: FieldsQuery; result: LogFields };
  'post previews': { data: PreviewRequest; result: Preview };
  'post logs': { data: string | Blob | ArrayBuffer | ArrayBufferView; query: aggregate.LogsQuery; result: Job };
  'get logs': List<kept.KeptLog, kept.KeptLogsQuery>;
  'get logs/id': { query: kept.KeptFileQuery; result: kept.KeptLog };
  'get logs.head': { query: kept.KeptFileQuery; result: kept.KeptHead };
  'get logs.fields': { query: KeptFieldsQuery; result: LogFields };
  'put logs/id': { data: In<typeof kept.keptChangeSchema>; query: kept.KeptFileQuery; result: kept.KeptChanged };
  'delete logs/id': Deleted & { query: kept.KeptFileQuery };
  'get aggregates/id': {
    query: AggregatesRequest & { format?: 'json' };
    result: AggregatesPage;
    text: AggregatesRequest & { format: 'csv' | 'prometheus' };
    rows: AggregatesRequest & { format: 'rows' };
  };
  'get aggregates.range': { query: VersionQuery; result: aggregate.DataRange };
  'get aggregates.spikes': { query: SpikesQuery; result: Spikes };
  'get alerts': { query: Partial<AlertQuery>; result: AlertPage };
  'post streams/id': {
    data: string | Blob | ArrayBuffer | ArrayBufferView;
    query: aggregate.StreamQuery;
    result: aggregate.StreamReceipt;
  };
  'get streams': List<aggregate.StreamStatus>;
  'get streams/id': { result: aggregate.StreamStatus };
  'delete streams/id': Deleted;
  'get sources': List<aggregate.StoredSource>;
  'get sources/id': { result: aggregate.StoredSource };
  'put sources/id': {
    data: In<typeof aggregate.sourceSchema>;
    result: aggregate.StoredSource;
  };
  'delete sources/id': Deleted;

  'get scrub-targets': List<scrub.ScrubTargetStatus>;
  'get scrub-targets/id': { result: scrub.ScrubTargetStatus };
  'put scrub-targets/id': { data: In<typeof scrub.scrubTargetSchema>; result: scrub.ScrubTargetStatus };
  'delete scrub-targets/id': Deleted;
  'get scrub-targets.findings': List<scrub.Finding, scrub.FindingQuery>;
  'get scrub-targets.runs': { result: { items: Job[] } };
  'get scrub-targets.history': { query: scrub.HistoryQuery; result: scrub.FileHistory };
  'get scrub-targets.checksums': { result: string };
  'post scrub-targets.accept': { data: scrub.AcceptRequest; result: scrub.AcceptResult };
  'post scrub-targets.repair': { data: scrub.RepairRequest; result: Job };

  'post expressions': { data: In<typeof expressions.expressionRequestSchema>; result: expressions.ExpressionResponse };
  'post scripts': { data: ScriptRequest; result: ScriptResponse };

  'post chat/format': { data: chat.FormatRequest; result: chat.FormatResponse };
  'get chat/templates': { query: PageQuery; result: Page<chat.TemplateSummary> & { builtInKeys: string[] } };
  'get chat/templates/id': { result: chat.StoredTemplate };
  'put chat/templates/id': { data: chat.TemplateDefinition; result: chat.StoredTemplate };
  'delete chat/templates/id': Deleted;
  'get tokenizers': { query: PageQuery; result: Page<chat.StoredTokenizer> };
  'get tokenizers/id': { result: chat.StoredTokenizer };
  'put tokenizers/id': { data: object; result: chat.StoredTokenizer };
  'delete tokenizers/id': Deleted;

  'get pipelines': List<pipeline.StoredPipeline>;
  'get pipelines/id': { result: pipeline.StoredPipeline };
  'put pipelines/id': { data: In<typeof pipeline.definitionSchema>; result: pipeline.StoredPipeline };
  'delete pipelines/id': Deleted;
  'post stylesheets': { data: StylesheetRequest; result: StylesheetResponse };
}
