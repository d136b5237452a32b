// A device behind an mtserver. Firmware commands are built here, out of reads and writes.
import { hex } from '../../core/bits.js';
import { MftshError, hasCode } from '../../core/errors.js';
import { firmwarePaths } from '../../core/firmware-paths.js';
import { ID_ADDRESS, identify } from '../../core/identity.js';
import { semaphoresOf } from '../../core/semaphores.js';
import type { Identity, Target } from '../../core/target.js';
import type { Link } from '../link/link.js';
import { type MtserverPeer, remoteName } from '../names.js';
import { MtserverCrSpace } from './cr-space.js';
import { mtserverBus } from './i2c-bus.js';
import { CR_SPACE_TYPE } from './protocol.js';
import { MtserverSession } from './session.js';

type Offered = Target['capabilities'];

/** The name is believed only as far as it agrees with the chip: a server may list a made-up one. */
function identityOf(name: string, device: string, idDword: number): Identity {
  const identity = identify(name, idDword);
  const pciId = Number(/\bmt(\d+)_pci/.exec(device)?.[1]);
  return { ...identity, recovery: identity.chip.recoveryIds.includes(pciId) };
}

/** A command is many requests, so whichever is lost, the outcome of the whole is in doubt. */
function asOneRequest<Result>(link: Link, change: string | undefined, work: () => Result): Result {
  if (link.isDown) return work();
  try {
    return work();
  } catch (error) {
    if (!hasCode(error, 'device-lost', 'outcome-unknown', 'bad-reply')) throw error;
    throw link.failureOf(change) ?? error;
  }
}

function guardedCommands(link: Link, name: string, paths: Offered): Offered {
  const { registers, icmd, toolsCommands } = paths;
  const guarded: { -readonly [Name in keyof Offered]: Offered[Name] } = { ...paths };
  const command = (opcode: number): string => `command ${hex(opcode)} on ${name}`;
  if (registers && !(registers instanceof MftshError)) {
    guarded.registers = {
      maxBytes: () => registers.maxBytes(),
      access(request): Buffer {
        const change = `a set of register ${hex(request.id)} on ${name}`;
        const access = (): Buffer => registers.access(request);
        return asOneRequest(link, request.method === 'get' ? undefined : change, access);
      },
    };
  }
  if (icmd && !(icmd instanceof MftshError)) {
    guarded.icmd = {
      mailboxBytes: () => icmd.mailboxBytes(),
      send: (request) => asOneRequest(link, command(request.opcode), () => icmd.send(request)),
    };
  }
  if (toolsCommands && !(toolsCommands instanceof MftshError)) {
    guarded.toolsCommands = {
      send: (request) =>
        asOneRequest(link, command(request.opcode), () => toolsCommands.send(request)),
    };
  }
  return guarded;
}

function chipParts(
  session: MtserverSession,
  name: string,
  device: string,
  hasSpaces: boolean,
): Pick<Target, 'identity' | 'capabilities'> {
  const cr = new MtserverCrSpace(name, session, hasSpaces);
  const identity = identityOf(name, device, cr.read(ID_ADDRESS));
  cr.semaphores = semaphoresOf(identity.chip);
  const paths = firmwarePaths(name, identity, cr, hasSpaces);
  const tracepoint = new MftshError('unsupported', 'an mtserver cannot pass on a kernel trace', {
    hint: 'Open the card as ssh://HOST/DEVICE.',
  });
  return {
    identity,
    capabilities: { cr, ...guardedCommands(session.link, name, paths), tracepoint },
  };
}

export function openOverMtserver(peer: MtserverPeer, device: string): Target {
  const name = remoteName({ peer, device });
  const session = new MtserverSession(peer, true);
  const close = (): void => session.link.close();
  try {
    const hasSpaces =
      session.ask(`O ${CR_SPACE_TYPE} ${device}`, `to open ${device}`, /^\d*$/) === '1';
    const common = { name, access: 'mtserver', pciAddress: null, close };
    const bus = /(mtusb|i2c)-\d+$/.test(device) ? { i2c: mtserverBus(session) } : undefined;
    try {
      const { identity, capabilities } = chipParts(session, name, device, hasSpaces);
      return { ...common, identity, capabilities: { ...capabilities, ...bus } };
    } catch (error) {
      // A bus need not have a chip on it.
      if (!bus || !(error instanceof MftshError) || session.link.isDown) throw error;
      return { ...common, identity: null, capabilities: { ...bus, cr: error } };
    }
  } catch (error) {
    close();
    throw error;
  }
}

/** It has a connection to itself, since some servers hang up after the list. */
export function listOverMtserver(peer: MtserverPeer): string[] {
  const session = new MtserverSession(peer, false);
  try {
    return session.list();
  } finally {
    session.link.close();
  }
}
