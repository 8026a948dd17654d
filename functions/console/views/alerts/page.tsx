import type { Alert as Firing } from '../../../../shared/aggregate/job/alerts/schemas.js';
import { catalog } from '../../app/state.js';
import { toHash } from '../../text/address.js';
import { formatTime, formatValue, groupText } from '../../text/format.js';
import { Age, Alert, Card, Page, Table } from '../../ui/layout.js';
import { columnsOf, formatNamed } from '../aggregates/columns.js';
import { paged, Search } from '../aggregates/pager.js';
import type { AlertsModel } from './model.js';
import { SubscriptionForm, Subscriptions } from './subscriptions.js';

const PAGE_ALERTS = 20;
const SIGNS: Record<string, string> = { $gt: '>', $gte: '≥', $lt: '<', $lte: '≤' };

const isSilence = ({ threshold }: Firing) => threshold.silentMinutes !== undefined;
const groupOf = ({ group = {} }: Firing) => Object.entries(group).map(([path, value]) => [path, groupText(value)]);

function withUnit({ rule, stat }: Firing, value: unknown): string {
  const stored = catalog.state.rules.find(({ name }) => name === rule);
  return formatNamed(stored ? columnsOf(stored) : [], stat, value);
}

function conditionOf(alert: Firing): string {
  if (isSilence(alert)) return `silent for ${formatValue(alert.threshold.silentMinutes)} min`;
  const levels = Object.entries(alert.threshold).filter(([name]) => SIGNS[name]);
  return `${alert.stat} ${levels.map(([name, level]) => `${SIGNS[name]} ${withUnit(alert, level)}`).join(' and ')}`;
}

function row(alert: Firing) {
  const group = groupOf(alert);
  const filters = Object.fromEntries(group.map(([path, value]) => [`group.${path}`, value]));
  const chart = toHash('aggregates', { id: alert.rule, stat: isSilence(alert) ? undefined : alert.stat, ...filters });
  return [
    <a href={chart}>{alert.rule}</a>,
    group.map(([path, value]) => [<span class="muted">{path} </span>, `${value} `]),
    conditionOf(alert),
    <strong class="toned bad">
      {isSilence(alert) ? `${formatValue(alert.value)} min` : withUnit(alert, alert.value)}
    </strong>,
    formatTime(alert.since),
    <Age time={alert.firedAt} />,
  ];
}

function Alerts({ model }: { model: AlertsModel }) {
  const { items, warnings, continuation } = model.alerts;
  const wanted = model.search.trim().toLowerCase();
  const found = items
    .filter((alert) => [alert.rule, alert.stat, ...groupOf(alert).flat()].join(' ').toLowerCase().includes(wanted))
    .sort((a, b) => b.firedAt.localeCompare(a.firedAt));
  const { rows, pager } = paged(found, PAGE_ALERTS, model.alertPage, (page) => (model.alertPage = page));
  const search = (items.length > PAGE_ALERTS || model.search) && (
    <Search label="Search the alerts" value={model.search} change={(text) => (model.search = text)} />
  );
  return (
    <Card title={items.length > 0 ? `Firing: ${formatValue(items.length)}` : 'Firing'} actions={[search, pager]}>
      {warnings.map((warning) => (
        <Alert tone="warn">{warning}</Alert>
      ))}
      {continuation && (
        <Alert tone="warn">More are firing than this page lists. “millrace alerts” prints them all.</Alert>
      )}
      {rows.length > 0 && (
        <Table
          class="listing"
          heads={['Rule', 'Group', 'Threshold', 'Value', 'Since (UTC)', 'Fired']}
          looks={['tight', 'text', 'tight', 'number', 'number', 'number']}
          rows={rows.map(row)}
        />
      )}
      {rows.length === 0 && items.length > 0 && <p class="muted">No alert matches.</p>}
      {items.length === 0 && (
        <p class="muted">
          Nothing is firing. An alert starts when live records pass a threshold of a <a href={toHash('rules')}>rule</a>,
          or stop coming. A percentile or a rate is judged once its period has ended. Old logs raise none.
        </p>
      )}
    </Card>
  );
}

export const AlertsPage = ({ viewModel: model }: { viewModel: AlertsModel }) => (
  <Page model={model} lead="What is past a threshold, and who is told.">
    {model.showsForm ? <SubscriptionForm model={model} /> : [<Alerts model={model} />, <Subscriptions model={model} />]}
  </Page>
);
