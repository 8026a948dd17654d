import { once } from 'node:events';
import { createReadStream, statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { type Command, Option } from 'commander';
import { counted } from '../../../shared/base/counted.js';
import type { FormatOptions } from '../../../shared/chat/schemas.js';
import { examples, wholeNumber } from '../options.js';
import { printable } from '../printable.js';
import { createProgressBar } from '../progress.js';

interface ChatOptions extends Omit<FormatOptions, 'tokenizer' | 'variables'> {
  template: string;
  tokenizer?: string | false;
  variables?: string;
  threads?: number;
}

const MAX_SHOWN_WARNINGS = 10;
const MODES = ['warn', 'refuse', 'allow'];

const rows = (count: number) => counted(count, 'row');

async function chat(file: string, given: ChatOptions): Promise<void> {
  const { template, tokenizer, variables, threads = availableParallelism(), ...flags } = given;
  const { findTokenizer, readTemplate } = await import('../../../shared/chat/local/model-files.js');
  const { formatDataset } = await import('../../../shared/chat/local/dataset.js');
  const tokenizerFile = tokenizer === false ? undefined : findTokenizer(template, tokenizer);
  const tokenIds = flags.tokenIds && tokenizerFile !== undefined;
  const options = { ...readTemplate(template, tokenizer || undefined), ...flags, tokenIds };
  const stats = file === '-' ? undefined : statSync(file, { throwIfNoEntry: false });
  if (file !== '-' && (!stats || stats.isDirectory())) throw new Error(`${file}: is not a file`);
  const stream = stats && createReadStream(file);
  const bar = createProgressBar();
  const total = { rows: 0, tokens: 0, failed: 0, warned: 0 };
  const report = (line: number, text: string) => {
    bar.clear();
    console.error(printable(`${stream ? file : 'stdin'}: line ${line}: ${text}`));
  };

  await formatDataset(stream ?? process.stdin, { options, variables, tokenizerFile }, threads, async (result) => {
    for (const { line, text } of result.failures) report(line, text);
    for (const { line, text } of result.warnings)
      if (++total.warned <= MAX_SHOWN_WARNINGS) report(line, `warning: ${text}`);
    total.rows += result.rows;
    total.tokens += result.tokens;
    total.failed += result.failures.length;
    // Set at once, so that it holds when a reader such as `head` ends the command early.
    if (total.failed > 0) process.exitCode = 2;
    if (!process.stdout.write(result.output)) await once(process.stdout, 'drain');
    if (process.stdout.isTTY) return;
    bar.update(
      stream ? { done: stream.bytesRead, total: stats?.size, unit: 'bytes' } : { done: total.rows, unit: 'rows' },
    );
  }).finally(bar.clear);

  const summary = [
    `Formatted ${rows(total.rows)}${tokenizerFile ? `, ${counted(total.tokens, 'token')}` : ''}.`,
    total.warned > 0 && `Warnings in ${rows(total.warned)}.`,
    total.failed > 0 && `Left out ${rows(total.failed)} that failed.`,
  ];
  console.error(summary.filter(Boolean).join(' '));
}

export function register(program: Command): void {
  program
    .command('chat')
    .description("format a JSONL dataset of conversations with a model's chat template")
    .argument('<file>', 'a conversation on each line, plain or gzipped; - is stdin')
    .requiredOption(
      '-t, --template <path>',
      "a Jinja file, a tokenizer_config.json, a model's folder or a built-in key",
    )
    .option('--template-name <name>', "one of the model's named templates")
    .option('--tokenizer <path>', "a tokenizer.json or its folder (default: the one in the model's folder)")
    .option('--no-tokenizer', 'give prompts only')
    .option('--no-token-ids', "count tokens, but leave out their ids and the assistant's mask")
    .option('--max-tokens <n>', 'drop the oldest turns until a prompt fits', wholeNumber(1, 2 ** 31))
    .option('--add-generation-prompt', "open the assistant's turn")
    .option('--continue-final-message', "end with the last message's text")
    .option('--spans', "say where the assistant's turns are")
    .option('--bos-token <text>', "the template's bos_token")
    .option('--eos-token <text>', "the template's eos_token")
    .option('--omit-bos', 'leave out a leading BOS token')
    .option('--variables <json>', 'more for the template, such as {"enable_thinking": false}')
    .option('--now <time>', 'an ISO date or time for templates that print one')
    .option('--no-normalize', 'pass messages to the template as they are')
    .addOption(
      new Option('--dropped-content <mode>', 'when the template leaves input out (default: warn)').choices(MODES),
    )
    .addOption(new Option('--special-tokens <mode>', 'when input holds a special token (default: warn)').choices(MODES))
    .option('--timeout-ms <n>', "the template's time for a row (default: 2000)", wholeNumber(1, 10_000))
    .option('--threads <n>', 'worker threads (default: one for each core)', wholeNumber(1, 256))
    .addHelpText(
      'after',
      examples(
        'millrace chat train.jsonl --template models/Qwen3-8B --max-tokens 4096 > prompts.jsonl',
        'millrace chat train.jsonl --template chat_template.jinja --tokenizer tokenizer.json --dropped-content refuse',
      ),
    )
    .action(chat);
}
