// Finds the cage that the user means, and asks firmware whether its bus can be used.
import {
  type AccessRegisters,
  type Context,
  MGPIR,
  MODULE_MEMORY,
  MciaStatus,
  MftshError,
  ModuleState,
  PMAOS,
  PMAOS_BUS_STUCK,
  PMAOS_DISABLED,
  PMAOS_ERRORS,
  PMLP,
  RegisterStatus,
  accessMcia,
  getRegister,
  hasCode,
  isRefusal,
  mciaRoom,
  moduleFailure,
} from '../contract/index.js';
import type { CageChoice } from './cage-choice.js';

export interface Cage {
  /** Such as "cage 0". */
  readonly bus: string;
  readonly cage: number;
  readonly slot: number;
  /** Null if it was chosen by its own number. */
  readonly port: number | null;
}

const CHOOSE = 'Choose another with the port or cage option (--port, --cage).';

export const busTitle = ({ bus, port }: Cage): string =>
  port === null ? bus : `${bus} (port ${port})`;

export const nameOf = (context: Context, cage: Cage): string =>
  `${busTitle(cage)} of ${context.device.name}`;

function cageAt(cage: number, slot: number, port: number | null): Cage {
  return { bus: slot === 0 ? `cage ${cage}` : `cage ${cage} in slot ${slot}`, cage, slot, port };
}

/** Firmware lacks the register, or it is too large for this path. Being busy is neither. */
const isNotOffered = (error: unknown): error is MftshError =>
  hasCode(error, 'firmware-refused', 'unsupported') && !isRefusal(error, RegisterStatus.busy);

function ifOffered<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch (error) {
    if (isNotOffered(error)) return undefined;
    throw error;
  }
}

export function mciaRefused(cause: MftshError): MftshError {
  const problem = `firmware refuses MCIA, the way to a cage's I2C bus (${cause.message})`;
  return new MftshError('unsupported', problem, {
    hint: '"ethtool -m INTERFACE" may read the module through its driver.',
    cause,
  });
}

/** Without PMLP no cage is guessed. One read shows whether naming a cage would help. */
function whyNoMap(context: Context, registers: AccessRegisters, port: number): MftshError {
  const { name } = context.device;
  const place = { i2c_device_address: MODULE_MEMORY.address, size: 1 };
  try {
    accessMcia(registers, 'get', place, Buffer.alloc(mciaRoom(name, registers)));
  } catch (error) {
    if (!isNotOffered(error)) throw error;
    return mciaRefused(error);
  }
  return new MftshError('unsupported', `${name} does not tell which cage port ${port} has (PMLP)`, {
    hint: 'Give the module number, from 0, with the cage option (--cage).',
  });
}

function cageOfPort(context: Context, registers: AccessRegisters, port: number): Cage {
  const { name } = context.device;
  let lanes;
  try {
    lanes = getRegister(registers, PMLP, { local_port: port & 0xff, lp_msb: port >> 8 });
  } catch (error) {
    if (!isNotOffered(error)) throw error;
    if (!isRefusal(error, RegisterStatus.badParameter)) throw whyNoMap(context, registers, port);
    throw new MftshError('no-device', `${name} has no port ${port}`, {
      hint: `dev.port.list() names the ports. ${CHOOSE}`,
    });
  }
  if (lanes.width > 0) return cageAt(lanes.module_0, lanes.slot_index_0, port);
  throw new MftshError('no-device', `port ${port} of ${name} is mapped to no cage`, {
    hint: CHOOSE,
  });
}

function numberedCage(context: Context, registers: AccessRegisters, chosen: Cage): Cage {
  if (chosen.slot !== 0 || context.identity().chip.kind !== 'switch') return chosen;
  const count = ifOffered(() => getRegister(registers, MGPIR))?.num_of_modules;
  if (!count || chosen.cage < count) return chosen;
  throw new MftshError('no-device', `${context.device.name} has no ${chosen.bus}`, {
    hint: `Its cages are 0 to ${count - 1}.`,
  });
}

/** For a status of MCIA that is about the cage, or that came from the module's own address. */
export function cageFailure(name: string, status: number): MftshError {
  if (status !== MciaStatus.notConnected) return moduleFailure(`the module in ${name}`, status);
  return new MftshError('empty-cage', `${name} is empty`, { hint: CHOOSE });
}

/** Where firmware gives no state, MCIA's status tells the same, with less detail. */
function checkState(context: Context, registers: AccessRegisters, cage: Cage): void {
  const indexes = { module: cage.cage, slot_index: cage.slot };
  const state = ifOffered(() => getRegister(registers, PMAOS, indexes));
  if (!state) return;
  const name = nameOf(context, cage);
  if (state.admin_status === PMAOS_DISABLED || state.oper_status === ModuleState.disabled)
    throw new MftshError('unsupported', `${name} is disabled`, { hint: CHOOSE });
  if (state.oper_status === ModuleState.unplugged) throw cageFailure(name, MciaStatus.notConnected);
  if (state.oper_status !== ModuleState.failed) return;
  if (state.error_type === PMAOS_BUS_STUCK) {
    throw new MftshError('io', `the I2C bus of ${name} is stuck: its data or clock is shorted`, {
      hint: 'Take the module out, and plug it in again or try another.',
    });
  }
  const error = PMAOS_ERRORS[state.error_type] ?? `error ${state.error_type}`;
  context.warn(`firmware reports a fault of the module in ${name}: ${error}`);
}

export function usableCage(context: Context, { port = 1, cage, slot = 0 }: CageChoice): Cage {
  const registers = context.need('registers');
  const found =
    cage === undefined
      ? cageOfPort(context, registers, port)
      : numberedCage(context, registers, cageAt(cage, slot, null));
  checkState(context, registers, found);
  return found;
}
