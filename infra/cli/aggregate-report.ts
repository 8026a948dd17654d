import type { Outline, Run } from '../../shared/aggregate/engine/run.js';
import { counted } from '../../shared/base/counted.js';
import { withFlagNames } from './input-options.js';
import { printable } from './printable.js';

async function* listPieces(lists: AsyncIterable<Uint8Array>[]): AsyncGenerator<string | Uint8Array> {
  let before = '[';
  for (const list of lists) {
    for await (const items of list) {
      yield before;
      yield items;
      before = ',';
    }
  }
  yield before === '[' ? '[]' : ']';
}

/** An `AggregateResult` as one line of JSON. */
export async function* jsonPieces(run: Run): AsyncGenerator<string | Uint8Array> {
  const names = Object.keys(run.rules);
  const { records, malformed, untimed } = run.outline();
  yield `${JSON.stringify({ records, malformed, untimed }).slice(0, -1)},"aggregates":{`;
  for (const [index, name] of names.entries()) {
    yield `${index > 0 ? ',' : ''}${JSON.stringify(name)}:`;
    yield* listPieces([run.json(name, 'buckets')]);
  }
  const { samples, ruleErrors, warnings } = run.outline();
  yield `},${JSON.stringify({ samples, ruleErrors, warnings }).slice(1, -1)},"findings":`;
  yield* listPieces(names.map((name) => run.json(name, 'findings')));
  yield '}\n';
}

/** Whatever kept records out of the results, a line each. */
export function formatWarnings({ samples, ruleErrors, warnings }: Outline): string[] {
  return [
    ...Object.entries(samples).flatMap(([kind, list]) =>
      list.map(({ file, line, reason, text }) => `${file}:${line}: ${kind}, ${withFlagNames(reason)}: ${text}`),
    ),
    ...ruleErrors.map(
      ({ rule, stat, message, count }) =>
        `rule ${rule}${stat ? `, ${stat}` : ''}: ${message} (${counted(count, 'time')})`,
    ),
    ...warnings.map(withFlagNames),
  ].map(printable);
}

export const formatTotals = ({ records, malformed, untimed }: Outline): string =>
  `${counted(records, 'record')}, ${malformed.toLocaleString('en-US')} malformed, ${untimed.toLocaleString('en-US')} untimed`;
