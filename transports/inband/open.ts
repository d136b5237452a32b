// Finds the class of MAD that reaches a node's CR space, and builds its target.
// Source of the order: mstflint mtcr_ul/mtcr_ib_ofed.c.
import { hex } from '../core/bits.js';
import { CHIPS } from '../core/chips.js';
import { MftshError, hasCode } from '../core/errors.js';
import { ID_ADDRESS, identify } from '../core/identity.js';
import { uninterrupted } from '../core/interruption.js';
import { semaphoresOf } from '../core/semaphores.js';
import type { Identity, Target } from '../core/target.js';
import { InbandCrSpace } from './cr-space.js';
import { Leases } from './leases.js';
import type { Carrier, NodeLink } from './link.js';
import { mailboxPaths } from './mailbox.js';
import { deviceIdOf } from './node-facts.js';
import { InbandRegisters } from './registers.js';
import { softReset } from './reset.js';

/** The device ids, in NodeInfo, of the chips that take class 0x09. */
const CLASS_9_DEVICES = [
  0x6746, 0x6764, 0xbd34, 0xbd35, 0xbd36, 0xfa66, 0xfa7a, 0x1001, 0x1003, 0x1005, 0x1007,
];

const ACCESS_NAMES = { vendorA: 'mad-class-a', vendor9: 'mad-class-9', smp: 'smp' };

/** Gives the failure in place of a result, if it is silence or a refusal. */
function attempt(probe: () => number): number | MftshError {
  try {
    return probe();
  } catch (error) {
    if (hasCode(error, 'timeout', 'unsupported', 'io', 'firmware-not-ready')) return error;
    throw error;
  }
}

function unreachable(link: NodeLink, cause: MftshError, deviceId: number | MftshError): MftshError {
  const hint = link.silenceHint();
  if (typeof deviceId !== 'number') {
    if (cause.code !== 'timeout') return cause;
    return new MftshError('no-device', `nothing answers at ${link.device}`, { hint, cause });
  }
  const node = `${link.device} is a node with device id ${hex(deviceId, 4)}`;
  return cause.code === 'timeout'
    ? new MftshError('timeout', `${node}, but it ignores CR space MADs`, { hint, cause })
    : new MftshError(cause.code, `${node}, but ${cause.message.replace(link.device, 'it')}`, {
        hint: 'Only Mellanox chips take them, and secure firmware may not.',
        cause,
      });
}

function probe(link: NodeLink): { carrier: Carrier; idDword: number } {
  const { route } = link;
  const readId = (carrier: Carrier): number | MftshError =>
    attempt(() => new InbandCrSpace(link, carrier).read(ID_ADDRESS));
  const askDeviceId = (): number | MftshError => attempt(() => deviceIdOf(link));
  let carrier: Carrier = 'smp';
  let deviceId: number | MftshError | undefined;
  if (route.kind === 'lid' && !route.smpOnly) {
    const idDword = readId('vendorA');
    if (typeof idDword === 'number') return { carrier: 'vendorA', idDword };
    deviceId = askDeviceId();
    if (typeof deviceId !== 'number' || CLASS_9_DEVICES.includes(deviceId)) carrier = 'vendor9';
  }
  const idDword = readId(carrier);
  if (typeof idDword === 'number') return { carrier, idDword };
  throw unreachable(link, idDword, deviceId ?? askDeviceId());
}

/** NodeInfo settles a hardware id that two products share, as the PCI id would. */
function identifyNode(link: NodeLink, idDword: number): Identity {
  const identity = identify(link.device, idDword);
  const { chip } = identity;
  const isShared = CHIPS.some(
    (other) =>
      other !== chip && other.hardwareId === chip.hardwareId && other.revision === chip.revision,
  );
  return isShared ? identify(link.device, idDword, deviceIdOf(link)) : identity;
}

export function openInband(link: NodeLink): Target {
  const { carrier, idDword } = probe(link);
  const identity = identifyNode(link, idDword);
  const cr = new InbandCrSpace(link, carrier, semaphoresOf(identity.chip));
  const leases = new Leases(link);
  const { registers: mailbox, ...commands } = mailboxPaths(link.device, identity, cr, leases);
  return {
    name: link.device,
    access: link.route.kind === 'directed' ? 'directed-smp' : ACCESS_NAMES[carrier],
    identity,
    pciAddress: null,
    capabilities: {
      cr,
      registers: new InbandRegisters(link, mailbox instanceof MftshError ? undefined : mailbox),
      ...commands,
      fabricNode: {
        softReset: () => softReset(link, identity.chip),
        lease: (address) => leases.take(address),
        endLease: (address) => leases.end(address),
      },
    },
    close(): void {
      // A lease that cannot be returned runs out by itself.
      try {
        uninterrupted(() => leases.endAll());
      } catch (error) {
        if (!(error instanceof MftshError)) throw error;
      }
    },
  };
}
