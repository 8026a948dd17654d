import type { RuleInput } from '../../../../shared/aggregate/rule.js';
import { counted } from '../../../../shared/base/counted.js';
import { type Option, Select } from '../../ui/controls.js';
import {
  choicesOf,
  freeName,
  fromNamed,
  inItsUnit,
  type NamedStat,
  nameOf,
  type Stat,
  toNamed,
  withStat,
} from './draft.js';
import { Add, addCondition, Conditions, FieldSelect, type Form, Remove, Section, Text } from './form-parts.js';

const KINDS: Option[] = [
  'count',
  ['distinct', 'distinct values'],
  'sum',
  ['avg', 'average'],
  'min',
  ['p50', 'median'],
  'p90',
  'p95',
  'p99',
  'max',
];
const COMPARISONS = { $gt: 'is over', $gte: 'is at least', $lt: 'is under', $lte: 'is at most' };

type Threshold = NonNullable<RuleInput['thresholds']>[number];

const takesAny = (stat: string) => stat === 'count' || stat === 'distinct';

function likeliestMeasure({ rule, fields }: Form) {
  const choices = choicesOf(rule, fields, 'measure');
  const like = (meaning: string) => choices.find(({ field }) => field.looksLike === meaning);
  return like('duration') ?? like('size') ?? choices[0];
}

function BuiltIn({ form, index, named }: { form: Form; index: number; named: NamedStat }) {
  const { rule } = form;
  const put = (changes: Partial<NamedStat>) => withStat(rule, index, fromNamed(rule, { ...named, ...changes }));
  const setKind = (stat: string) =>
    form.edit((use) => {
      const isNamedForKind = named.name.replace(/_\d+$/, '') === named.stat;
      const name = isNamedForKind ? freeName(rule, stat) : named.name;
      const needsField = !takesAny(stat) && takesAny(named.stat);
      return put({
        stat,
        name,
        field: stat === 'count' ? undefined : (needsField && likeliestMeasure(form)?.prepare(use)) || named.field,
      });
    });
  const own = { form, filter: named.$filter, change: ($filter: NamedStat['$filter']) => put({ $filter }) };
  return (
    <div class="form-item">
      <div class="form-row">
        <Text
          label="Name of the statistic"
          value={named.name}
          change={(name) => name && form.edit(() => put({ name }))}
        />
        <Select label="Statistic" value={named.stat} options={KINDS} change={setKind} />
        <FieldSelect
          form={form}
          label="Of the field"
          purpose={takesAny(named.stat) ? 'count' : 'measure'}
          value={named.field}
          none={named.stat === 'count' ? 'all records' : 'Choose…'}
          change={(field) => put({ field: field || undefined })}
        />
        <button type="button" class="button quiet" title="Only some of the records" onClick={() => addCondition(own)}>
          where…
        </button>
        <Remove what={named.name} press={() => form.edit(() => withStat(rule, index))} />
      </div>
      {named.$filter && (
        <div class="form-where">
          <Conditions {...own} />
        </div>
      )}
    </div>
  );
}

function Other({ form, index, stat }: { form: Form; index: number; stat: Exclude<Stat, string> }) {
  const put = (changed?: Stat) => form.edit(() => withStat(form.rule, index, changed));
  return (
    <div class="form-row">
      <Text label="Name of the statistic" value={stat.name} change={(name) => name && put({ ...stat, name })} />
      {'formula' in stat ? (
        <Text class="double" label="Formula" value={stat.formula} change={(formula) => put({ ...stat, formula })} />
      ) : (
        <small class="double">Edit this one in the JSON.</small>
      )}
      <Remove what={stat.name} press={() => put()} />
    </div>
  );
}

export function Statistics({ form }: { form: Form }) {
  const { rule, fields } = form;
  const { aggregate } = rule.stats;
  const adding = (...added: Stat[]) => ({ stats: { ...rule.stats, aggregate: [...aggregate, ...added] } });
  const addStat = () =>
    form.edit((use) => {
      const field = likeliestMeasure(form)?.prepare(use);
      const stat = field ? 'p95' : 'count';
      return adding(fromNamed(rule, { name: freeName(rule, stat), stat, field }));
    });
  const failure =
    fields.find(({ looksLike }) => looksLike === 'status') ?? fields.find(({ looksLike }) => looksLike === 'level');
  const addErrors = () =>
    form.edit((use) => {
      const all = aggregate
        .map((stat) => toNamed(rule, stat))
        .find((one) => one?.stat === 'count' && !one.field && !one.$filter);
      const [total, name] = [all?.name ?? freeName(rule, 'records'), freeName(rule, 'errors')];
      return adding(
        ...(all ? [] : [fromNamed(rule, { name: total, stat: 'count' })]),
        fromNamed(rule, { name, stat: 'count', $filter: failure && use.errors(failure) }),
        { name: freeName(rule, 'error_rate'), formula: `${name} / ${total}` },
      );
    });
  const addFormula = () =>
    form.edit(() =>
      adding({ name: freeName(rule, 'ratio'), formula: aggregate.slice(0, 2).map(nameOf).reverse().join(' / ') }),
    );
  return (
    <Section title="Statistics">
      {aggregate.map((stat, index) => {
        const named = toNamed(rule, stat);
        return named ? (
          <BuiltIn form={form} index={index} named={named} />
        ) : (
          <Other form={form} index={index} stat={stat as Exclude<Stat, string>} />
        );
      })}
      <div class="actions">
        <Add label="Statistic" press={addStat} />
        {failure && <Add label="Errors and their rate" press={addErrors} />}
        <Add label="Formula" press={addFormula} />
      </div>
    </Section>
  );
}

function ThresholdRow({
  form,
  threshold,
  put,
}: {
  form: Form;
  threshold: Threshold;
  put(...instead: Threshold[]): void;
}) {
  const { stat, silentMinutes, ...rest } = threshold;
  const [[operator = '', level] = [], second] = Object.entries(rest);
  const remove = <Remove what="the threshold" press={() => put()} />;
  if (silentMinutes !== undefined || second || !(operator in COMPARISONS)) {
    return (
      <div class="form-row">
        <small class="double">
          {silentMinutes ? `No record comes for ${counted(silentMinutes, 'minute')}` : 'Edit this one in the JSON.'}
        </small>
        {remove}
      </div>
    );
  }
  const meant = inItsUnit(form.rule, stat, level);
  const setLevel = (text: string) => {
    const value = text.endsWith('%') ? Number(text.slice(0, -1)) / 100 : Number(text);
    // Text that is no number goes in as it is, and the app says what is wrong with it.
    put({ stat, [operator]: text.trim() && Number.isFinite(value) ? value : text });
  };
  return (
    <div class="form-row">
      <Select
        label="Watched statistic"
        value={stat}
        options={form.rule.stats.aggregate.map(nameOf)}
        change={(name) => put({ ...threshold, stat: name })}
      />
      <Select
        label="Comparison"
        value={operator}
        options={Object.entries(COMPARISONS)}
        change={(chosen) => put({ stat, [chosen]: level })}
      />
      <Text label="Level" value={level} change={setLevel} />
      {meant && <small class="level">= {meant}</small>}
      {remove}
    </div>
  );
}

export function Thresholds({ form }: { form: Form }) {
  const { thresholds = [], stats } = form.rule;
  const putAt =
    (index: number) =>
    (...instead: Threshold[]) =>
      form.edit(() => ({ thresholds: thresholds.toSpliced(index, 1, ...instead) }));
  const stat = stats.aggregate.map(nameOf).at(-1);
  return (
    <Section title="Alert when">
      {thresholds.map((threshold, index) => (
        <ThresholdRow form={form} threshold={threshold} put={putAt(index)} />
      ))}
      <div class="actions">
        <Add label="Threshold" press={() => putAt(thresholds.length)({ stat, $gt: 1 })} />
      </div>
    </Section>
  );
}
