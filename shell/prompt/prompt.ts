import { once } from 'node:events';
import { Recoverable, start } from 'node:repl';
import { IncompleteInput } from '../eval/compile.js';
import { Workspace } from '../eval/globals.js';
import { type Action, interpret } from '../eval/line.js';
import { mayHoldKey } from '../eval/secret-lines.js';
import type { Host } from '../host.js';
import { fittedTo } from '../render/fit.js';
import { errorLine } from '../render/output.js';
import { exitStatusFor } from '../signals.js';
import { adviceOn, asJavaScript } from './advice.js';
import { banner, promptFor } from './banner.js';
import { complete } from './complete.js';
import { HISTORY_LINES, keepHistory } from './history.js';
import { Keyboard } from './keyboard.js';

const DOT_COMMANDS = {
  run: 'Run a script in the sandbox, on dev',
  save: 'Save the lines that worked as a script',
};

function openFirstDevice(host: Host, workspace: Workspace): void {
  try {
    workspace.use(host.defaultName());
  } catch (error) {
    if (host.options.device !== undefined) throw error;
    host.output.failure(error);
  }
}

export async function runPrompt(host: Host): Promise<number> {
  const { output, session } = host;
  const workspace = new Workspace(host);
  openFirstDevice(host, workspace);
  output.prose(banner(host, workspace.current));
  const keyboard = new Keyboard(process.stdin);

  function report(error: unknown, input: string): number {
    const status = output.failure(error, '');
    const advice = output.json ? undefined : adviceOn(session.catalog, input, error);
    if (advice !== undefined) output.note(fittedTo('stderr', advice));
    return status;
  }

  async function run(input: string, action: Action, showPrompt: () => void): Promise<void> {
    keyboard.suspend();
    // With the keyboard paused, a promise that never settles would let Node exit.
    const stayAlive = setInterval(() => undefined, 2 ** 30);
    const status = await action().catch((error: unknown) => report(error, input));
    clearInterval(stayAlive);
    repl.setPrompt(promptFor(host, workspace.current));
    // In raw mode before the prompt shows, or keys typed at once would be echoed twice.
    keyboard.setRawMode(true);
    showPrompt();
    keyboard.listen({ dropWaiting: status === exitStatusFor('SIGINT') });
  }

  const repl = start({
    input: keyboard,
    output: process.stdout,
    terminal: true,
    prompt: '',
    useGlobal: true,
    preview: false,
    ignoreUndefined: true,
    // Node's typings lack it.
    ...{ historySize: HISTORY_LINES },
    completer: (line: string) => complete(session, line),
    // Results never reach the REPL, so it has only errors from the background to write.
    writer: (error: unknown) => errorLine(error),
    eval(input, _context, _file, done): void {
      const showPrompt = (): void => done(null, undefined);
      try {
        if (input.trim() === '') showPrompt();
        else void run(input, interpret(host, workspace, asJavaScript(input)), showPrompt);
      } catch (error) {
        if (error instanceof IncompleteInput) {
          done(new Recoverable(error), undefined);
          return;
        }
        report(error, input);
        showPrompt();
      }
    },
  });
  // Node's versions of these know nothing of tool lines, or of lines that failed.
  for (const name of ['load', 'clear']) Reflect.deleteProperty(repl.commands, name);
  for (const [name, help] of Object.entries(DOT_COMMANDS)) {
    const action = (rest: string): void => {
      repl.clearBufferedCommand();
      const input = `.${name} ${rest}`;
      void run(input, interpret(host, workspace, input), () => repl.displayPrompt());
    };
    repl.defineCommand(name, { help, action });
  }
  repl.on('history', (lines: string[]) => {
    if (mayHoldKey(session.catalog, lines[0] ?? '')) lines.shift();
  });

  keepHistory(repl, (text) => output.warning(text));
  repl.setPrompt(promptFor(host, workspace.current));
  repl.displayPrompt();
  keyboard.listen({ dropWaiting: false });
  await once(repl, 'exit');
  return 0;
}
