import type { Alert } from '../../../../shared/aggregate/job/alerts/schemas.js';
import type { Page } from '../../../../shared/base/validate.js';
import type { StoredSubscription, Undelivered } from '../../../../shared/notify/schemas.js';
import { Command } from '../../../../shared/ui/shell/index.js';
import { notices } from '../../app/state.js';
import { toList } from '../../text/form-values.js';
import { until } from '../page.js';
import { StoredModel, type Texts } from '../stored/model.js';

const ALL = { queryParameters: { limit: 1000 } };
const MAX_UNDELIVERED = 50;

const optionsFor = (name: string) => ({ parameters: { subscriptions: name } });

/** What is firing, and the subscriptions that tell of it. */
export class AlertsModel extends StoredModel<StoredSubscription> {
  readonly noun = 'subscription';
  protected readonly resource = 'subscriptions';
  protected readonly deletion = 'Events that still wait for its receiver are not sent.';

  alerts: Page<Alert> & { warnings: string[] } = { items: [], warnings: [] };
  alertPage = 0;
  search = '';
  subscriptions: StoredSubscription[] = [];
  /** Of the subscription that the address names. */
  undelivered: { name: string; items: Undelivered[] } | undefined;

  readonly test = new Command(async ({ name }: StoredSubscription) => {
    const { delivered, error } = await this.client.post('subscriptions.test', undefined, optionsFor(name));
    if (!delivered) throw new Error(`${name}: the test was not delivered. ${error ?? ''}`);
    notices.show({ tone: 'good', text: `${name}: the receiver took the test message.` });
  });

  /** Putting a subscription again ends its wait, and starts one that was stopped. */
  readonly resume = new Command(async ({ name, events, webhook, format }: StoredSubscription) => {
    await this.client.put('subscriptions', { events, webhook, format }, optionsFor(name));
    notices.show({ tone: 'good', text: `${name}: trying again.` });
    this.refresh();
  });

  readonly resend = new Command(async ({ name }: StoredSubscription) => {
    let count = 0;
    let continuation: string | undefined;
    do {
      const page = await this.client.post('subscriptions.resend', { continuation }, optionsFor(name));
      count += page.resent;
      ({ continuation } = page);
    } while (continuation);
    notices.show({ tone: 'good', text: `Sending ${this.strings.get('events', { count })} again.` });
    this.refresh();
  });

  constructor(...args: ConstructorParameters<typeof StoredModel>) {
    super(...args);
    this.refreshRegularly();
  }

  get items(): StoredSubscription[] {
    return this.subscriptions;
  }

  protected toForm(subscription: StoredSubscription | undefined): Texts {
    const {
      events = ['threshold.*', 'job.failed', 'corruption.found'],
      webhook,
      format = 'slack',
    } = subscription ?? {};
    return { events: events.join(', '), webhook, format };
  }

  protected toBody({ events, webhook, format }: Texts): object {
    return { events: toList(events), webhook: webhook || undefined, format };
  }

  protected async loadItems(signal: AbortSignal): Promise<void> {
    const [alerts, subscriptions] = await Promise.all([
      until(signal, this.client.get('alerts', ALL)),
      until(signal, this.client.get('subscriptions', ALL)),
      // For the units of the alerts' values.
      this.catalog.rules.fetch(),
    ]);
    [this.alerts, this.subscriptions] = [alerts, subscriptions.items];
    const name = this.data.id && this.chosen?.name;
    if (!name) return;
    const options = { ...optionsFor(name), queryParameters: { limit: MAX_UNDELIVERED } };
    this.undelivered = {
      name,
      items: (await until(signal, this.client.get('subscriptions.undelivered', options))).items,
    };
  }
}
