import type { StoredSource, StreamStatus } from '../../../../shared/aggregate/schemas.js';
import { counted } from '../../../../shared/base/counted.js';
import { MINUTE_MS } from '../../../../shared/base/time.js';
import { FOLDER_HINT } from '../../text/form-values.js';
import { formatBytes, formatDuration, formatLocation, formatTime, formatValue } from '../../text/format.js';
import { Button, run } from '../../ui/controls.js';
import { Age, Alert, Badge, Card, Facts, JobLink, Page, Table } from '../../ui/layout.js';
import { OPTIONS, type OptionName, optionsAskedFor } from '../logs/options.js';
import { OptionsForm } from '../logs/options-form.js';
import { AddLink, controlsOf, Entry, editButtons, StoredForm } from '../stored/parts.js';
import { optionsIn, type SourcesModel } from './model.js';

/** A source is listed every minute, and a batch is counted within 10 seconds. */
const LATE_POLL_MS = 5 * MINUTE_MS;
const LATE_BLOB_SECONDS = 300;
const LATE_BATCH_SECONDS = 60;

type Props = { model: SourcesModel };

const isLate = (polledAt = '') => Date.now() - Date.parse(polledAt) > LATE_POLL_MS;

function SourceForm({ model }: Props) {
  const { input } = controlsOf(model);
  const { edited } = model;
  const wanted = Object.keys({ ...optionsIn(edited ?? {}), ...optionsAskedFor(edited?.error ?? '') }) as OptionName[];
  return (
    <StoredForm
      model={model}
      nameHint="web"
      about="The blobs in the folder are counted once each: those that are there, and whatever is written later."
    >
      <div class="fields">
        {input('place', 'Blob folder', FOLDER_HINT)}
        {input('rules', 'Rules (optional; with commas between)', 'All rules')}
      </div>
      <OptionsForm texts={optionsIn(model.form)} wanted={wanted} paths={[]} change={(texts) => model.type(texts)} />
    </StoredForm>
  );
}

/** One blob that fails must not hide that all the others wait. */
function SourceState({ source }: { source: StoredSource }) {
  const { error, failing, polledAt, lagSeconds = 0, warnings } = source;
  const troubles = [
    error && <Badge tone="bad" text={failing ? `${formatValue(failing)} failing` : 'failing'} />,
    lagSeconds > LATE_BLOB_SECONDS && <Badge tone="bad" text="behind" />,
    isLate(polledAt) && <Badge tone="warn" text="late" />,
    warnings && <Badge tone="warn" text="warnings" />,
  ].filter(Boolean);
  if (troubles.length > 0) return <>{troubles}</>;
  return polledAt ? <Badge tone="good" text="following" /> : <Badge tone="plain" text="not listed yet" />;
}

function lagOf({ lagSeconds = 0, waitingBlobs = 0, isListing, polledAt, error, failing }: StoredSource): string {
  // What has been written since the last listing is not known.
  if (waitingBlobs === 0 && !isListing)
    return !polledAt || isLate(polledAt) || (error && !failing) ? 'unknown' : 'none';
  return `${formatDuration(lagSeconds * 1000)}, ${counted(waitingBlobs, 'blob')} waiting${isListing ? ' so far' : ''}`;
}

function SourceEntry({ model, source }: Props & { source: StoredSource }) {
  const { name, rules, polledAt, error, failing = 0, failures = [], warnings = [] } = source;
  return (
    <Entry
      name={name}
      isChosen={name === model.data.id}
      state={<SourceState source={source} />}
      actions={editButtons(model, source)}
    >
      <Facts
        facts={[
          ['blob folder', <code>{formatLocation(source)}</code>],
          ['rules', rules?.join(', ') ?? 'all'],
          ['lag', lagOf(source)],
          ['last listed', polledAt && <Age time={polledAt} />],
          ...Object.entries(optionsIn(source)).map(([option, text]): [string, string | undefined] => [
            OPTIONS[option as OptionName].label,
            text,
          ]),
        ]}
      />
      {isLate(polledAt) && (
        <Alert tone="warn">
          The folder should be listed every minute, and new blobs wait until it is. Check that the app’s timers run.
        </Alert>
      )}
      {error && !failures.some((failure) => error.includes(failure.error)) && <Alert tone="bad">{error}</Alert>}
      {failures.length > 0 && (
        <Table
          class="listing"
          heads={['Blob that failed', 'Why', 'Next try']}
          looks={['id', 'text', 'number']}
          rows={failures.map(({ blob, job, error: reason, retryAt }) => [
            <JobLink id={job} text={blob} title={blob} />,
            <span class="toned bad">{reason}</span>,
            retryAt ? `${formatTime(retryAt)} UTC` : 'when it changes',
          ])}
        />
      )}
      {failing > failures.length && <small>And {formatValue(failing - failures.length)} more.</small>}
      {warnings.map((warning) => (
        <TimedWarning text={warning} />
      ))}
    </Entry>
  );
}

function StreamState({ stream: { lagSeconds, warnings } }: { stream: StreamStatus }) {
  if (lagSeconds > LATE_BATCH_SECONDS) return <Badge tone="bad" text="behind" />;
  return warnings.length > 0 ? <Badge tone="warn" text="warnings" /> : <Badge tone="good" text="keeping up" />;
}

/** Most start with the time at which the problem was last seen. */
function TimedWarning({ text }: { text: string }) {
  const [, time, rest] = /^(\d{4}-\d\d-\d\dT[\d:.]+Z) (.*)/s.exec(text) ?? [];
  return (
    <Alert tone="warn">
      <span>{rest ?? text}</span>
      {time && <Age time={time} />}
    </Alert>
  );
}

function StreamEntry({ model, stream }: Props & { stream: StreamStatus }) {
  const { name, lagSeconds, waitingBytes, countedThrough } = stream;
  const unlessZero = (count: number) => (count > 0 ? formatValue(count) : undefined);
  const remove = (
    <Button
      label="Delete"
      look="small"
      class="danger"
      command={model.removeStream}
      press={() => run(model.removeStream, stream)}
    />
  );
  return (
    <Entry name={name} state={<StreamState stream={stream} />} actions={remove}>
      <Facts
        facts={[
          [
            'lag',
            waitingBytes > 0 ? `${formatDuration(lagSeconds * 1000)}, ${formatBytes(waitingBytes)} waiting` : 'none',
          ],
          ['last batch counted', countedThrough && <Age time={countedThrough} />],
          ['records', formatValue(stream.records)],
          ['batches', formatValue(stream.batches)],
          ['malformed lines', unlessZero(stream.malformed)],
          ['without a time', unlessZero(stream.untimed)],
          ['repeated batches', unlessZero(stream.repeats)],
          ['kept', formatBytes(stream.keptBytes)],
        ]}
      />
      {stream.warnings.map((warning) => (
        <TimedWarning text={warning} />
      ))}
    </Entry>
  );
}

export function SourcesPage({ viewModel: model }: { viewModel: SourcesModel }) {
  const { sources, streams, showsForm } = model;
  return (
    <Page model={model} lead="Where logs come from by themselves, and how that is going.">
      {showsForm ? (
        <SourceForm model={model} />
      ) : (
        <>
          <Card title="Sources" actions={<AddLink viewKey="sources" noun="source" look="small" />}>
            {sources.length === 0 && (
              <p class="muted">No sources yet. A source is a blob folder whose logs are counted as they are written.</p>
            )}
            {sources.map((source) => (
              <SourceEntry key={source.name} model={model} source={source} />
            ))}
          </Card>
          <Card title="Streams">
            {streams.length === 0 && [
              <p class="muted">
                No streams yet. A stream takes the batches of a log shipper, and the first batch makes it:
              </p>,
              <pre>{model.api.curl('POST', 'streams/web', `{"time": "2026-01-05T10:00:00Z", "path": "/"}`)}</pre>,
            ]}
            {streams.map((stream) => (
              <StreamEntry key={stream.name} model={model} stream={stream} />
            ))}
          </Card>
        </>
      )}
    </Page>
  );
}
