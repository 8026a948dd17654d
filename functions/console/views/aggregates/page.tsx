import { counted } from '../../../../shared/base/counted.js';
import { catalog, type StoredRule } from '../../app/state.js';
import { toHash } from '../../text/address.js';
import { formatValue } from '../../text/format.js';
import { Button, FileButton } from '../../ui/controls.js';
import { Alert, Empty, JobLink, Page } from '../../ui/layout.js';
import { DropInvitation } from '../logs/invitation.js';
import { type Answer, MAX_BUCKETS } from './answer.js';
import { AnswerTable } from './answer-table.js';
import { ChartCard } from './chart-card.js';
import { Filters } from './filters.js';
import type { AggregatesModel } from './model.js';
import { canRollUp } from './steps.js';

type Props = { model: AggregatesModel };

/** Whatever makes the figures less than they seem. */
function warningsOf({ rule, rows, isCut, warnings }: Answer): string[] {
  const other = rows.find(({ overflow }) => overflow)?.overflow;
  const fixed =
    'A $calc without a $merge cannot be rolled up, so the step is fixed, and the table has only counts, sums, minimums and maximums.';
  return [
    ...(isCut
      ? [`Only the first ${formatValue(MAX_BUCKETS)} buckets were read. Choose a longer step or a shorter range.`]
      : []),
    ...(other
      ? [
          `(other) holds ${counted(other.records, 'record')} of groups that were too many to name. Raise the rule's maxGroups, or group by something with fewer values, such as a route.`,
        ]
      : warnings),
    ...(canRollUp(rule) ? [] : [fixed]),
  ];
}

function Results({ model, rule }: Props & { rule: StoredRule }) {
  const { drawing } = model;
  if (!drawing) {
    const text =
      'A rule counts what arrives after it is saved. It can also count the logs, streams and sources that are kept.';
    return model.loadError || model.isLoading ? null : (
      <Empty icon="aggregates" title={`No results for ${rule.name} yet`} text={text}>
        {rule.version === model.current?.version && (
          <Button label="Count what is kept" look="primary" command={model.backfill} />
        )}
      </Empty>
    );
  }
  if (drawing.answer.rows.length === 0) {
    const showAll = () => model.change({ last: undefined, from: undefined, to: undefined });
    return (
      <Empty icon="aggregates" title="Nothing here" text="The rule has results, but none in this range.">
        <Button label="Show all data" look="primary" press={showAll} />
      </Empty>
    );
  }
  return (
    <>
      {warningsOf(drawing.answer).map((warning) => (
        <Alert tone="warn">{warning}</Alert>
      ))}
      <AnswerTable model={model} drawing={drawing} />
      <ChartCard model={model} drawing={drawing} />
    </>
  );
}

export function AggregatesPage({ viewModel: model }: { viewModel: AggregatesModel }) {
  const { rule, current, logs } = model;
  const actions = [
    current && (
      <a class="button" href={toHash('rules', { id: current.name })}>
        Edit the rule
      </a>
    ),
    <FileButton label="Add a log" take={(files) => logs.sendAll(files)} />,
  ];
  return (
    <Page model={model} lead={rule?.description ?? 'Statistics from your logs, by rule and time.'} actions={actions}>
      {!rule && catalog.state.rules.length === 0 ? <DropInvitation logs={logs} /> : <Filters model={model} />}
      {rule && rule.version !== current?.version && (
        <Alert tone="busy">{`This is version ${rule.version}, from ${model.clock.format(rule.createdAt)}. It counts no new records.`}</Alert>
      )}
      {rule &&
        logs.warningsOf(rule).map(({ text, job }) => (
          <Alert tone="warn">
            <span>{text}</span>
            <JobLink id={job} text="Job" />
          </Alert>
        ))}
      {rule && <Results model={model} rule={rule} />}
    </Page>
  );
}
