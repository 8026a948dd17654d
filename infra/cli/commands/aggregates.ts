import { type Command, InvalidArgumentError, Option } from 'commander';
import { examples, wholeNumber } from '../options.js';
import { connect, printJson, type RemoteFlags, readPages, remoteCommand } from '../remote.js';

interface Flags extends RemoteFlags {
  from?: string;
  to?: string;
  step?: string;
  /** As `millrace aggregate` spells it. */
  every?: string;
  by?: string;
  sort?: string;
  top?: number;
  timeZone?: string;
  fill?: 'zero';
  ruleVersion?: number;
  group?: Record<string, string>;
  format: 'table' | 'json' | 'csv' | 'prometheus';
}

function addGroup(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, path, value = ''] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (!path) throw new InvalidArgumentError('It must be like status=500.');
  return { ...earlier, [`group.${path}`]: value };
}

async function print(rule: string, flags: Flags): Promise<void> {
  const client = await connect(flags);
  const { from, to, step = flags.every, by, sort, top, timeZone, fill, ruleVersion: version, group, format } = flags;
  const parameters = { aggregates: rule };
  const query = { from, to, step, by, sort, top, timeZone, fill, version, ...group };
  if (format === 'prometheus') {
    return void process.stdout.write(
      await client.get('aggregates', { parameters, queryParameters: { ...query, format } }),
    );
  }
  const items = await readPages(async (continuation) => {
    const page = await client.get('aggregates', { parameters, queryParameters: { ...query, continuation } });
    for (const warning of page.warnings ?? []) console.error(warning);
    return page;
  });
  if (format === 'json') return printJson({ items });
  if (format === 'table') {
    const isPlain = [flags.by, flags.sort, flags.top].every((flag) => flag === undefined);
    const stored = isPlain
      ? undefined
      : await client.get('rules', { parameters: { rules: rule }, queryParameters: { version } });
    const { formatTable } = await import('../aggregate-table.js');
    return console.log(formatTable(items, { step, timeZone, rule: stored, isPlain }));
  }
  // CSV is made here from every page, so that it has one heading.
  process.stdout.write((await import('../../../shared/aggregate/output/csv.js')).toCsv(items));
}

export function register(program: Command): void {
  remoteCommand(program, 'aggregates <rule>')
    .description("print a rule's results from a running app")
    .option('--from <time>', 'included: an ISO date or time, epoch milliseconds, or such as now-1h')
    .option('--to <time>', 'not included')
    .option('--step <length>', 'merge buckets: minutes, a length such as 6h, 1d or 1w, or "total"')
    .addOption(new Option('--every <length>').hideHelp().conflicts('step'))
    .option('--by <paths>', 'regroup by some of the paths of the rule, with commas between, or by "none"')
    .option('--sort <names>', 'order by statistics or paths; -p95 is the largest first')
    .option('--top <n>', 'only the first groups of the whole range (default order: -count)', wholeNumber(1, 10_000))
    .option('--time-zone <zone>', 'where days and weeks begin, such as Europe/Oslo (default: UTC)')
    .addOption(new Option('--fill <with>', 'give rows for periods with no records too').choices(['zero']))
    .option('--group <path=value>', 'only this group; can be repeated for other paths', addGroup)
    .option('--rule-version <n>', 'the results of an earlier version of the rule', wholeNumber(1, 1e9))
    .addOption(
      new Option('--format <name>', 'how to print').choices(['table', 'json', 'csv', 'prometheus']).default('table'),
    )
    .addOption(new Option('--json', 'the same as --format json').implies({ format: 'json' }))
    .addHelpText(
      'after',
      examples(
        'millrace aggregates latency --from 2026-01-05 --step 1h',
        'millrace aggregates latency --from now-1d --step total --sort=-p95 --top 10',
        'millrace aggregates latency --format csv > out.csv',
      ),
    )
    .action(print);
}
