import type { Command } from 'commander';
import type { StoredSource } from '../../../shared/aggregate/schemas.js';
import { addInputOptions, toInputOptions } from '../input-options.js';
import { formatSeconds } from '../progress.js';
import { type Kind, pick, registerKind } from './kind.js';
import { addPlaceOptions, placeOf, showPlace } from './place.js';
import { addRunCommand } from './run.js';

const kind: Kind<StoredSource> = {
  resource: 'sources',
  noun: 'source',
  description: 'have a running app follow the logs in a blob container',
  examples: ['put web --container logs --prefix nginx/', 'run web'],
  columns: {
    place: showPlace,
    rules: ({ rules }) => rules?.join(',') ?? 'all',
    polled: ({ polledAt }) => polledAt,
    lag: ({ lagSeconds = 0 }) => formatSeconds(lagSeconds),
    'waiting blobs': ({ waitingBlobs = 0, isListing }) => `${waitingBlobs}${isListing ? '+' : ''}`,
    'failing blobs': ({ failing = 0 }) => failing,
  },
  warnings: ({ error, failures = [], warnings = [] }) => [
    // It may only repeat the first of them.
    failures.some((failure) => error?.includes(failure.error)) ? undefined : error,
    ...warnings,
    ...failures.map(({ blob, error }) => `${blob}: ${error}`),
  ],
  definition: {
    async of(stored) {
      const { sourceSchema } = await import('../../../shared/aggregate/schemas.js');
      return pick(stored, Object.keys(sourceSchema.shape));
    },
    flags: {
      add(put) {
        addInputOptions(addPlaceOptions(put).option('--rules <names>', 'only these rules, with commas between'));
        // One day cannot fit every blob, so the app refuses it.
        put.options.find(({ long }) => long === '--day')?.hideHelp();
      },
      read: async (flags) => ({
        ...placeOf(flags),
        ...(await toInputOptions(flags)),
        ...(typeof flags.rules === 'string' && { rules: flags.rules.split(',') }),
      }),
    },
  },
  deleting: 'stop following a source; what was counted stays',
};

export function register(program: Command): void {
  addRunCommand(registerKind(program, kind), 'count what is new in its blobs now', (source) => ({
    type: 'aggregate',
    source,
  }));
}
