// A scan of a cage's bus, which is judged as a whole before any address is believed.
import { MODULE_MEMORY, MftshError, type TaskContext } from '../contract/index.js';
import {
  type Addressing,
  type Answer,
  FIRMWARE_HABITS,
  type ModuleAnswers,
  UNFILLED,
  hasBytes,
  isBlank,
  isEcho,
  isModuleAddress,
  judge,
  misleads,
} from './cage-answers.js';
import { CageBus } from './cage-bus.js';
import type { CageChoice } from './cage-choice.js';
import type { Cage } from './cage.js';
import { probeEach } from './probe-each.js';

/** Each names its bus. The module's own address is always among them, so the list never loses it. */
export interface CageFinding extends Cage {
  readonly address: number;
  readonly state: 'present' | 'alias' | 'unreachable';
  readonly addressing: Addressing;
}

const { address: OWN_ADDRESS, diagnosticsAddress } = MODULE_MEMORY;

/** Undefined for an address that is not listed. */
function stateOf(
  address: number,
  answer: Answer,
  module: ModuleAnswers,
  addressing: Addressing,
): CageFinding['state'] | undefined {
  if (address === OWN_ADDRESS) return 'present';
  if (answer === 'silent') return undefined;
  if (misleads(addressing)) {
    const hasOwnBytes = hasBytes(answer) && !isBlank(answer) && !isEcho(address, answer, module);
    return address === diagnosticsAddress && hasOwnBytes ? 'present' : undefined;
  }
  if (answer === 'refused')
    return addressing === 'limited' && !isModuleAddress(address) ? undefined : 'unreachable';
  if (answer.equals(UNFILLED)) return 'unreachable';
  return isEcho(address, answer, module) ? 'alias' : 'present';
}

export async function scanCage(context: TaskContext, choice: CageChoice): Promise<CageFinding[]> {
  const bus = new CageBus(context, choice);
  const module = bus.probeModule();
  const answers = await probeEach(context, (address) => {
    if (!isModuleAddress(address)) return bus.probe(address);
    return address === OWN_ADDRESS ? module.own : module.diagnostics;
  });
  const addressing = judge(new Map([...answers].filter(([at]) => !isModuleAddress(at))), module);
  const habit = FIRMWARE_HABITS[addressing];
  if (misleads(addressing) && isBlank(module.own)) {
    const problem = `nothing shows that even the module answers: firmware ${habit ?? ''}`;
    throw new MftshError('address-ignored', `${bus.name}: ${problem}`);
  }
  if (habit) context.warn(`${bus.name}: firmware ${habit}, so other parts cannot be found`);
  return [...answers].flatMap(([address, answer]) => {
    const state = stateOf(address, answer, module, addressing);
    return state ? { address, state, ...bus.cage, addressing } : [];
  });
}
