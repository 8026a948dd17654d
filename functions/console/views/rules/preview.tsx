import type { Preview } from '../../../../shared/aggregate/preview-schemas.js';
import { counted } from '../../../../shared/base/counted.js';
import { groupText } from '../../text/format.js';
import { FileButton, type Option, run, Select } from '../../ui/controls.js';
import { Editor } from '../../ui/editor.js';
import { Alert, Badge, Card, Table, type Tone } from '../../ui/layout.js';
import { BucketTable } from '../aggregates/bucket-table.js';
import { LOCAL_CLOCK } from '../aggregates/clock.js';
import { columnsOf, countOf, formatNamed } from '../aggregates/columns.js';
import { canRollUp } from '../aggregates/steps.js';
import type { RulesModel } from './model.js';

const BUCKET_ROWS = 6;
const LINE_ROWS = 50;
/** No kept log can have this name. */
const TYPED = '-';

const TONES: Record<Preview['lines'][number]['outcome'], Tone> = {
  matched: 'good',
  rejected: 'plain',
  untimed: 'warn',
  malformed: 'bad',
  error: 'bad',
};

type Props = { model: RulesModel };

function Outcome({ preview }: { preview: NonNullable<RulesModel['preview']> }) {
  const { buckets, lines, ruleErrors, findings, warnings = [], rule } = preview;
  const columns = columnsOf(rule);
  const recordsIn = ({ stats }: Preview['buckets'][number]) => Number(stats[countOf(columns)?.name ?? '']) || 0;
  const largest = buckets.toSorted((a, b) => recordsIn(b) - recordsIn(a)).slice(0, BUCKET_ROWS);
  const isFaulty = lines.some(({ outcome }) => TONES[outcome] === 'bad');
  return (
    <>
      {ruleErrors.map(({ stat, message }) => (
        <Alert tone="bad">{stat ? `${stat}: ${message}` : message}</Alert>
      ))}
      {warnings.map((warning) => (
        <Alert tone="warn">{warning}</Alert>
      ))}
      {findings.slice(0, 2).map(({ stat, value, time, group }) => (
        <Alert tone="warn">{`${stat}${group ? ` of ${Object.values(group).map(groupText).join(' · ')}` : ''} is ${formatNamed(columns, stat, value)} at ${LOCAL_CLOCK.format(time)}, which is past a threshold`}</Alert>
      ))}
      {buckets.length > 0 ? (
        <BucketTable buckets={largest} columns={columns} clock={canRollUp(rule) ? undefined : LOCAL_CLOCK} />
      ) : (
        <p class="muted">No line gives a result.</p>
      )}
      {buckets.length > BUCKET_ROWS && <small>And {counted(buckets.length - BUCKET_ROWS, 'more row')}.</small>}
      <details open={isFaulty || buckets.length === 0}>
        <summary>What became of {lines.length > LINE_ROWS ? `the first ${LINE_ROWS} lines` : 'each line'}</summary>
        <Table
          heads={['Line', 'Outcome', 'What was read']}
          looks={['tight', 'tight', 'text']}
          rows={lines
            .slice(0, LINE_ROWS)
            .map(({ line, outcome, reason, record, text }) => [
              line,
              <Badge tone={TONES[outcome]} text={outcome} />,
              [reason && <p>{reason}</p>, <code class="muted">{text ?? JSON.stringify(record)}</code>],
            ])}
        />
      </details>
    </>
  );
}

export function PreviewCard({ model }: Props) {
  const { preview, sample, sampleFaults } = model;
  const { kept, log, head } = sample.state;
  const isStale = model.ruleFaults.length + sampleFaults.length > 0;
  const records = model.strings.get('records', { count: preview?.records ?? 0 });
  const isStart = head && (!head.isWhole || sample.lines.length < head.text.trimEnd().length);
  const summary = `${preview?.matched} of ${isStart ? 'the first ' : ''}${records} matched, read as ${preview?.format}`;
  const sources: Option[] = [...new Set(kept.map(({ name }) => name)), [TYPED, 'Typed lines']];
  const actions = [
    <Select
      label="Log"
      value={log?.name ?? TYPED}
      options={sources}
      change={(name) => model.go({ id: model.data.id, log: name })}
    />,
    !log && <FileButton label="From a file" look="small" take={([file]) => file && run(model.takeSample, file)} />,
  ];
  return (
    <Card title="Preview" actions={actions}>
      {log ? (
        sampleFaults.map(({ message }) => <Alert tone="bad">{message}</Alert>)
      ) : (
        <Editor
          label="Sample lines"
          text={sample.lines}
          change={(lines) => model.setLines(lines)}
          faults={sampleFaults}
        />
      )}
      {preview && <small>{isStale ? 'This is from before the error.' : summary}</small>}
      {preview && <Outcome preview={preview} />}
    </Card>
  );
}
