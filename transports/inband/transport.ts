import { MftshError } from '../core/errors.js';
import { examine } from '../core/findings.js';
import type { Target } from '../core/target.js';
import type { DeviceEntry, Finding, Transport } from '../core/transport.js';
import { type AddedDevice, addedDevices, listableDevices } from '../file/added-devices.js';
import { askFirmware, describe } from '../pci/diagnose.js';
import { describeKeys, keysFor } from './keys.js';
import { NodeLink } from './link.js';
import { describePort, localPort, parseLocalPort } from './local-port.js';
import { isInbandName, parseInbandName } from './names.js';
import { openInband } from './open.js';
import type { Adapters, LocalPort } from './port.js';
import { linkSettings } from './settings.js';
import { hostAdapters } from './umad.js';

const NAME = 'inband';
const FOLDER = '/dev/mst/';

/** The device id is part of each name that "mst ib add" makes. */
function deviceIdIn(name: string): number | null {
  const digits = /^(?:\/dev\/mst\/)?[A-Z]{2}_MT(\d+)_/.exec(name)?.[1];
  return digits === undefined ? null : Number(digits);
}

function findAdded(name: string): AddedDevice | undefined {
  if (deviceIdIn(name) === null) return undefined;
  return addedDevices(NAME).find((each) => each.name === name || each.name === FOLDER + name);
}

/** LIDs repeat across subnets, so an added device keeps the port that it was found from. */
function connect(name: string, adapters: Adapters): { link: NodeLink; local: LocalPort } {
  const { route, from } = parseInbandName(name);
  const settings = linkSettings();
  const keys = keysFor(route);
  const [adapter, port] = findAdded(name)?.group.split(',') ?? [];
  const choice = from.adapter === undefined && adapter ? parseLocalPort(adapter, port) : from;
  const local = localPort(choice, route.kind, adapters);
  return { link: new NodeLink(name, adapters.open(local), route, keys, settings), local };
}

/** A subnet manager may have given the LID to another node since it was added. */
function openChecked(link: NodeLink): Target {
  const target = openInband(link);
  const { name, identity } = target;
  const expected = findAdded(name)?.chip;
  if (!expected || !identity || identity.chip.pciIds.includes(deviceIdIn(name) ?? 0)) return target;
  const message = `${name} was added as ${expected}, but ${identity.chip.name} answers there`;
  throw new MftshError('no-device', message, {
    hint: 'The fabric has changed. Run "mftsh mst ib add" again.',
  });
}

function diagnoseHost(adapters: Adapters): Finding {
  return examine('host', 'in-band', () => {
    adapters.open(localPort({}, 'lid', adapters));
    return adapters.ports().map(describePort).join(', ');
  });
}

function diagnoseNode(name: string, adapters: Adapters): Finding[] {
  const reached: { link?: NodeLink; target?: Target } = {};
  const findings = [
    examine(name, 'port', () => {
      const { link, local } = connect(name, adapters);
      reached.link = link;
      return `${describePort(local)}; sending ${describeKeys(link.keys)}`;
    }),
  ];
  const { link } = reached;
  if (link) {
    const reach = (): string => {
      const { access, identity } = (reached.target = openChecked(link));
      return identity ? `${access}: ${describe(identity)}` : access;
    };
    findings.push(examine(name, 'in-band', reach));
  }
  const registers = reached.target?.capabilities.registers;
  if (registers) findings.push(examine(name, 'firmware', () => askFirmware(registers)));
  reached.target?.close();
  // A device that was named and is out of reach is a fault, whatever the cause.
  return findings.map((each) =>
    each.state === 'unavailable' && !reached.target ? { ...each, state: 'failed' } : each,
  );
}

export function inbandTransport(adapters: Adapters = hostAdapters): Transport {
  return {
    name: NAME,

    list: (): DeviceEntry[] =>
      listableDevices(NAME).map(({ name, chip, revision }) => ({
        name,
        chip,
        state: chip === null ? 'unknown-chip' : 'ready',
        transport: NAME,
        pciAddress: null,
        pciId: deviceIdIn(name),
        barAddress: null,
        revision,
        aliases: [],
      })),

    resolve: (name) => (isInbandName(name) ? name : undefined),
    open: (name) => openChecked(connect(name, adapters).link),
    diagnose: (name) =>
      name === undefined ? [diagnoseHost(adapters)] : diagnoseNode(name, adapters),
  };
}
