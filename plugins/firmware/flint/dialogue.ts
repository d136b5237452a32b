// What flint and mlxburn say and ask, with -y, -no, -silent and -log applied.
import {
  type CommandHost,
  type Device,
  MftshError,
  type Progress,
  appendWhole,
  deviceName,
  messageOf,
  safeLine,
  usageError,
  withI2cAddress,
} from '../../contract/index.js';
import { type BurnResult, declined } from '../burn/burn.js';
import type { BurnPlan } from '../burn/plan.js';
import { planLines, resultLine } from '../views.js';
import type { SharedFlags } from './flags.js';

const QUESTION = '\n Do you want to continue ? (y/n) [n] : ';
const SAY_YES = 'Answer y, or pass -y.';

/** Ends a dry run once the plan has been shown. */
class PlanShown extends Error {}

export class Dialogue {
  readonly host: CommandHost;
  readonly #flags: SharedFlags;
  #logFailure: MftshError | undefined;
  /** The card, while its user has yet to agree to a change of its flash. */
  #unconsented: Device | undefined;

  constructor(host: CommandHost, flags: SharedFlags) {
    if (flags.yes && flags.no) throw usageError('The answer cannot be both yes and no');
    this.host = host;
    this.#flags = flags;
    if (flags.silent) host.hideProgress();
  }

  openCard(name: string | undefined, writes: boolean, evenIfLocked = false): Device {
    const allowed = writes || this.#flags.override_cache_replacement;
    if (this.#flags.override_cache_replacement)
      this.host.warn('firmware flash cache access is overridden, which may make firmware hang');
    const card = this.host.open(
      withI2cAddress(deviceName(name, this.host), this.#flags.i2c_secondary),
      allowed ? ['flash', 'write'] : [],
      {
        evenIfLocked,
      },
    );
    if (this.host.needsConsent(card, 'flash')) this.#unconsented = card;
    return card;
  }

  /** Runs the command, and logs how it ended. */
  async logging(words: readonly string[], work: () => Promise<void>): Promise<void> {
    this.#log([`Started: ${words.join(' ')}`]);
    this.#checkLog();
    try {
      await work();
      this.#log(['Done']);
    } catch (error) {
      this.#log([
        `Failed: ${messageOf(error)}`,
        ...(error instanceof MftshError && error.hint ? [error.hint] : []),
      ]);
      if (this.#logFailure) this.host.warn(this.#logFailure.message);
      throw error;
    }
    this.#checkLog('The command itself succeeded.');
  }

  say(...lines: string[]): void {
    this.#log(lines);
    this.host.heading(lines.map((line) => safeLine(line)).join('\n'));
  }

  result(data: unknown, ...lines: string[]): void {
    this.#log(lines);
    this.host.emit(data, lines.map((line) => safeLine(line)).join('\n'));
  }

  /**
   * Call it before a change to the flash. `change` completes "This will ...". Where the vendor has a
   * `question` of its own, one answer serves for both.
   */
  async consent(change: string, question: string[] = [], refusal?: MftshError): Promise<void> {
    const card = this.#unconsented;
    const notice = card
      ? [`    ${card.name} was not granted the "flash" permission.`, `    This will ${change}.`]
      : [];
    if (card ?? question.length > 0) await this.#ask([...question, ...notice], refusal);
    this.#unconsented = undefined;
  }

  /** Shows the plan, asks its questions, and tells each phase as it begins. */
  async burn(
    start: (control: {
      confirm: (plan: BurnPlan) => Promise<boolean>;
      onProgress: (progress: Progress) => void;
    }) => Promise<BurnResult>,
  ): Promise<void> {
    let phase: string | undefined;
    const confirm = async (plan: BurnPlan): Promise<boolean> => {
      if (this.#flags.dry_run) {
        this.result(
          plan,
          '',
          ...planLines(plan),
          ...plan.questions.map(({ text }) => `    ${text}`),
          '',
          '-I- Dry run: nothing was written.',
        );
        throw new PlanShown();
      }
      this.say('', ...planLines(plan));
      const change = `burn ${plan.next.version ?? 'the image'} to its flash`;
      for (const question of plan.questions)
        await this.consent(change, [`    ${question.text}`], declined(question, SAY_YES));
      await this.consent(change);
      phase = '';
      return true;
    };
    const onProgress = (progress: Progress): void => {
      if (phase === undefined || phase === progress.phase || this.#flags.silent) return;
      this.say(...(phase === '' ? [''] : []), `${progress.phase} ...`);
      phase = progress.phase;
    };
    try {
      const result = await start({ confirm, onProgress });
      this.result(result, resultLine(result));
    } catch (error) {
      if (!(error instanceof PlanShown)) throw error;
    }
  }

  async #ask(
    text: string[],
    refusal = new MftshError('declined', 'nothing was written', { hint: SAY_YES }),
  ): Promise<void> {
    const { yes, no } = this.#flags;
    const lines = ['', ...text.map((line) => safeLine(line))].join('\n');
    this.#log(text);
    if (yes || no) this.host.heading(`${lines}\n${QUESTION}${yes ? 'y' : 'n'}`);
    if (!yes && (no || !(await this.host.confirm(`${lines}\n${QUESTION}`)))) throw refusal;
  }

  #checkLog(hint?: string): void {
    const cause = this.#logFailure;
    if (cause) throw new MftshError('io', cause.message, { hint, cause });
  }

  /** A failure ends the log, and is reported later: a full disk must not stop a burn halfway. */
  #log(lines: readonly string[]): void {
    const { log } = this.#flags;
    if (log === undefined || this.#logFailure) return;
    const text = lines
      .filter(Boolean)
      .map((line) => `${new Date().toISOString()} ${safeLine(line.trim())}\n`)
      .join('');
    try {
      appendWhole(log, text, `the log ${log}`);
    } catch (error) {
      this.#logFailure = error as MftshError;
    }
  }
}
