import { type Command, Option } from 'commander';
import { counted } from '../../../shared/base/counted.js';
import type { RunCounts } from '../../../shared/pipeline/schemas.js';
import { examples, interrupted } from '../options.js';
import { printable } from '../printable.js';

interface BuildOptions {
  file?: string;
  watch?: boolean;
  json?: boolean;
  dryRun?: boolean;
}

function detailsOf({ dryRun, redactions }: RunCounts): string[] {
  const hidden = Object.values(redactions ?? {}).flatMap((counts) => Object.entries(counts));
  return [
    ...(dryRun?.write ?? []).map((path) => `would write ${path}`),
    ...(dryRun?.remove ?? []).map((path) => `would remove ${path}`),
    ...hidden.map(([rule, count]) => `redacted ${rule}: ${count}`),
  ];
}

async function build({ file, watch, json, dryRun }: BuildOptions): Promise<void> {
  const { loadPantofile } = await import('../../../shared/pipeline/local/pantofile.js');
  const pipeline = await loadPantofile(file);
  let startedMs = 0;
  pipeline
    .on('start', () => (startedMs = performance.now()))
    .on('error', (error) => console.error(`millrace: ${error.message.split('\n').map(printable).join('\n')}`))
    .on('complete', (_files, _id, counts) => {
      const { files, transforms, written, unchanged, removed } = counts;
      const outputs = dryRun
        ? `${written} to write, ${unchanged} unchanged, ${removed} to remove`
        : `${written} written, ${unchanged} unchanged, ${removed} removed`;
      const elapsedMs = Math.round(performance.now() - startedMs);
      for (const warning of counts.warnings ?? []) console.error(`warning: ${printable(warning)}`);
      if (!json) for (const line of detailsOf(counts)) console.log(printable(line));
      console.log(
        json
          ? JSON.stringify(counts)
          : `${counted(files, 'file')}, ${counted(transforms, 'transform')}; ${outputs} (${elapsedMs} ms)`,
      );
    });
  // Outputs are replaced in one step and noted at once, so a build that is under way can be cut short.
  void interrupted().then(() => process.exit(watch ? 0 : 2));
  if (watch) {
    // Watching starts first, so that a change during the first build is not missed.
    await pipeline.watch();
    console.error('Watching for changes. Ctrl-C stops it.');
  }
  await pipeline.build({ dryRun }).catch(() => {
    process.exitCode = 2;
  });
}

export function register(program: Command): void {
  program
    .command('build')
    .description('run the file pipeline that a pantofile sets up, doing only what has changed')
    .option('-f, --file <file>', 'the module that sets up the pipeline (default: pantofile.js, .mjs or .cjs)')
    .option('-w, --watch', 'build again whenever a source changes')
    .addOption(new Option('--dry-run', 'say what would be written and removed, and do neither').conflicts('watch'))
    .option('--json', 'print the counts of each build as a line of JSON')
    .addHelpText('after', examples('millrace build', 'millrace build -f assets.mjs --watch'))
    .action(build);
}
