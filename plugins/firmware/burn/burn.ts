import { mkdirSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import {
  MftshError,
  type TaskContext,
  appendWhole,
  messageOf,
  statePath,
} from '../../contract/index.js';
import type { BurnOptions } from '../options.js';
import type { Question } from './checks.js';
import type { BurnPlan } from './plan.js';
import type { PreparedBurn } from './prepare.js';

export interface BurnResult extends BurnPlan {
  /** What starts the new image. */
  readonly activation: 'reset' | 'power cycle';
}

export function declined({ id, text }: Question, hint: string): MftshError {
  return new MftshError(
    id === 'not-newer' ? 'not-newer' : 'declined',
    `nothing was written. ${text.replace(/^Note: |\.$/g, '')}`,
    { hint },
  );
}

/** Owners of a wrongly burnt card have had no record of what it held. */
function logBurn(context: TaskContext, file: string, { current, next }: BurnPlan): void {
  const path = statePath('burns.jsonl');
  const line = {
    time: new Date().toISOString(),
    device: context.device.name,
    file: resolve(file),
    replaced: current,
    with: next,
  };
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    appendWhole(path, `${JSON.stringify(line)}\n`);
  } catch (error) {
    context.warn(`this burn is not logged: ${messageOf(error)}`);
  }
}

export async function carryOut(
  context: TaskContext,
  file: string,
  burn: PreparedBurn,
  { yes, confirm }: BurnOptions,
): Promise<BurnResult> {
  const { plan } = burn;
  const open = plan.questions.find(({ isChosen }) => !isChosen);
  if (confirm && !(await confirm(structuredClone(plan))))
    throw new MftshError('declined', 'nothing was written: the plan was declined');
  if (open && !confirm && !yes) throw declined(open, 'Pass { yes: true } to go ahead.');
  await context.checkpoint();
  logBurn(context, file, plan);
  const resetWillDo = (await burn.run()) && !context.identity().recovery;
  return { ...plan, activation: resetWillDo ? 'reset' : 'power cycle' };
}
