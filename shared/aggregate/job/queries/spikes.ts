import type { Services } from '../../../app/services.js';
import { InvalidInputError } from '../../../base/errors.js';
import { readRows } from '../../reading/read.js';
import { planReading } from '../../reading/reading.js';
import { createSpikeFinder } from '../../reading/spikes.js';
import { statisticsOf } from '../../statistics.js';
import { keptFromMs } from '../results/page-series.js';
import { createRules } from '../rules.js';
import { aggregatorService } from '../service.js';
import { storedBuckets } from './roll-up.js';
import type { Spikes, SpikesQuery } from './schema.js';

/** Keeps a request well within the time that Azure allows it. */
const MAX_ROWS = 5_000_000;

/** Reads every bucket of the range, and sends back only what stands out. */
export async function querySpikes(services: Services, name: string, query: SpikesQuery): Promise<Spikes> {
  const version = await services.use(createRules).get(name, query.version);
  const all = statisticsOf(version.rule);
  const statistic = all.find((each) => each.name === query.stat);
  if (!statistic) throw new InvalidInputError(`stat: must be one of ${all.map((each) => each.name).join(', ')}`);

  const finder = createSpikeFinder(version.rule, statistic);
  const reading = planReading(finder.rule, query, { keptFromMs: keptFromMs(version.rule) });
  let [read, isComplete] = [0, true];
  for await (const { rows } of readRows(services.use(aggregatorService), reading, storedBuckets(services, version))) {
    read += rows.length;
    if (read > MAX_ROWS) return { items: finder.spikes(), isComplete: false };
    for (const row of rows) if (!finder.add(row)) isComplete = false;
  }
  return { items: finder.spikes(), isComplete };
}
