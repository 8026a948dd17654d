import type { Command } from 'commander';
import type { Alert } from '../../../shared/aggregate/job/alerts/schemas.js';
import { formatFigure, unitsOf } from '../figures.js';
import { examples } from '../options.js';
import { printable } from '../printable.js';
import { connect, printColumns, printJson, type RemoteFlags, readPages, remoteCommand } from '../remote.js';

function toRow({ rule, group = {}, stat, threshold, value, since }: Alert, unit: string | undefined): string[] {
  const isSilence = 'silentMinutes' in threshold;
  return [
    rule,
    Object.entries(group)
      .map(([path, each]) => `${path}=${typeof each === 'string' ? each : JSON.stringify(each)}`)
      .join(' '),
    isSilence ? `silent for ${threshold.silentMinutes} min` : [stat, ...Object.entries(threshold).flat()].join(' '),
    [formatFigure(value), isSilence ? 'min' : unit].filter(Boolean).join(' '),
    since.slice(0, 16).replace('T', ' '),
  ];
}

async function list(flags: RemoteFlags & { rule?: string }): Promise<void> {
  const client = await connect(flags);
  let warnings: string[] = [];
  const alerts = await readPages(async (continuation) => {
    const page = await client.get('alerts', { queryParameters: { rule: flags.rule, limit: 1000, continuation } });
    ({ warnings } = page);
    return page;
  });
  if (flags.json) printJson(alerts);
  else if (alerts.length === 0) console.error('Nothing is firing.');
  else {
    const rules = await readPages((continuation) =>
      client.get('rules', { queryParameters: { limit: 1000, continuation } }),
    );
    const units = new Map(rules.map((rule) => [rule.name, unitsOf(rule)]));
    const rows = alerts.map((alert) => toRow(alert, units.get(alert.rule)?.get(alert.stat)));
    printColumns([['rule', 'group', 'threshold', 'value', 'since (UTC)'], ...rows]);
  }
  for (const warning of warnings) console.error(printable(warning));
}

export function register(program: Command): void {
  remoteCommand(program, 'alerts')
    .description("list a running app's alerts that are firing")
    .option('--rule <name>', 'only those of this rule')
    .option('--json', 'print them as JSON')
    .addHelpText('after', examples('millrace alerts', "millrace events --name 'threshold.*' --follow"))
    .action(list);
}
