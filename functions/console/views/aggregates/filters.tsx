import { catalog, type StoredRule } from '../../app/state.js';
import { type Option, Select, textOf } from '../../ui/controls.js';
import { SPANS } from './answer.js';
import { LOCAL_CLOCK } from './clock.js';
import type { AggregatesModel } from './model.js';
import { canRollUp } from './steps.js';

const MAX_VERSIONS = 50;

type Props = { model: AggregatesModel };

/** Text like the chart's. The browser's own picker would report each half-typed year. */
function TimeField({ model, name, label }: Props & { name: 'from' | 'to'; label: string }) {
  const answer = model.drawing?.answer;
  const value = answer ? model.clock.format(answer.span[`${name}Ms`]) : (model.data[name] ?? '');
  function apply(event: Event): void {
    const { from, to } = (model.data.last && answer ? answer.query() : model.data) as Record<
      string,
      string | undefined
    >;
    model.change({ last: undefined, from, to, [name]: model.clock.toIso(textOf(event).trim()) });
  }
  // As an attribute, the value leaves what is being typed alone when the page is redrawn.
  return (
    <label class="field">
      <span>{label}</span>
      <input key={value} {...{ '^value': value }} placeholder="YYYY-MM-DD hh:mm" onChange={apply} />
    </label>
  );
}

function RuleFilters({ model, rule }: Props & { rule: StoredRule }) {
  const { data } = model;
  const latest = model.current?.version ?? 1;
  const earlier = Array.from({ length: Math.min(latest - 1, MAX_VERSIONS) }, (_, index) => String(latest - 1 - index));
  const paths = canRollUp(rule) ? (rule.groupBy ?? []) : [];
  const spans = Object.entries(SPANS).map(([value, [label]]): Option => [value, label]);
  return (
    <>
      {earlier.length > 0 && (
        <Select
          label="Version"
          value={data.version}
          options={[['', `${latest} (current)`], ...earlier]}
          change={(version) => model.go({ id: rule.name, zone: data.zone, version })}
        />
      )}
      {paths.length > 0 && (
        <Select
          label="Group by"
          value={data.by}
          options={[['', paths.join(', ')], ...(paths.length > 1 ? paths : []), ['none', 'Nothing']]}
          change={(by) => model.pick(undefined, { by, sort: undefined })}
        />
      )}
      <Select
        label="Range"
        value={data.from || data.to ? 'Custom' : data.last}
        options={[['', 'All data'], ...spans]}
        change={(last) => model.change({ last, from: undefined, to: undefined, step: undefined })}
      />
      <div class="times">
        <TimeField model={model} name="from" label="From" />
        <TimeField model={model} name="to" label="To" />
      </div>
      <Select
        label="Time zone"
        value={data.zone}
        options={LOCAL_CLOCK.zone === 'UTC' && !data.zone ? [['', 'UTC']] : [['', LOCAL_CLOCK.zone], 'UTC']}
        change={(zone) => model.change({ zone })}
      />
    </>
  );
}

export const Filters = ({ model }: Props) => (
  <div class="filters">
    <Select
      label="Rule"
      value={model.data.id ?? model.rule?.name}
      options={catalog.state.rules.map(({ name }) => name)}
      change={(id) => model.go({ id, zone: model.data.zone })}
    />
    {model.rule && <RuleFilters model={model} rule={model.rule} />}
  </div>
);
